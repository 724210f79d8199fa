"""Families of random specs. A new one is a module that holds a `GENERATOR`, and a line in `GENERATORS`."""

from ndc.generators import backbone, geometric, hypercube, multiband, next_hop, risk

GENERATORS = {
    "backbone": backbone.GENERATOR,
    "geometric": geometric.GENERATOR,
    "hypercube": hypercube.GENERATOR,
    "multiband": multiband.GENERATOR,
    "next-hop": next_hop.GENERATOR,
    "risk": risk.GENERATOR,
}
