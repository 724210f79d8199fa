"""Families of random specs. A new one is a module that holds a `GENERATOR`, and a line in `GENERATORS`."""

from ndc.dsl.generators import geometric, hypercube, next_hop, risk

GENERATORS = {
    "geometric": geometric.GENERATOR,
    "hypercube": hypercube.GENERATOR,
    "next-hop": next_hop.GENERATOR,
    "risk": risk.GENERATOR,
}
