"""Families of random specs. A new one is a module that holds a `GENERATOR`, and a line in `GENERATORS`."""

from ndc.dsl.generators import geometric, hypercube

GENERATORS = {
    "geometric": geometric.GENERATOR,
    "hypercube": hypercube.GENERATOR,
}
