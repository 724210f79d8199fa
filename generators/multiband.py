"""Modules over many periods, one path a demand and multiband uncertainty, on any network that can be imported.

D'Andreagiovanni, Krolikowski and Pulaj (2015) give the form: one module type, prices that don't rise, demands
that don't fall, five paths, and two bands on either side of the forecast. The rates and the counts are ours.
"""

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Floats
from ndc.base.option import Option
from ndc.generators.generator import Generator, Statements, Table
from ndc.generators.imported_network import NETWORK, ImportedNetwork
from ndc.problem.network import Kind

_MODULES_OF_A_MEAN_LOAD = 5
"""How many modules a mean load fills, on a link without its own. Fewer make the rounding matter more."""
_MEAN_PRICE = 100


def make(
    rng: np.random.Generator,
    network: str,
    periods: int,
    paths: int,
    growth: float,
    price_fall: float,
    deviation: float,
    deviating: float,
) -> Statements:
    imported = ImportedNetwork.read(network, rng)
    links = imported.problem.links
    limits.require_at_most(paths * len(imported.volume), limits.PATHS, "paths", None)
    size, price = _modules(rng, imported)
    link_table = {
        "name": [f"L{link + 1}" for link in range(len(links.names))],
        "source": imported.names[links.source],
        "target": imported.names[links.target],
        "kind": [Kind(kind).name.lower() for kind in links.kind],
        "size": size,
        "price": price,
    }
    return [
        f"param horizon = {periods}",
        f"param growth = {growth}",
        f"param deviation = {deviation}",
        f"param deviating = {deviating}",
        "periods horizon",
        Table("links", link_table),
        Table("demands", imported.demand_columns()),
        f"links {{ modules: [size at price], module_cost_factor: {1 - price_fall:.12g} ^ t }}",
        "demands { volume: volume * (1 + growth) ^ (t + 1) }",
        f"routing single_path {{ paths: {paths} shortest by price / size }}",
        "uncertainty multiband {",
        "  band -deviation { at_least: deviating / 2 * n }",
        "  band -deviation / 2 { at_least: deviating * n }",
        "  band deviation / 2 { at_most: deviating * n }",
        "  band deviation { at_most: deviating / 2 * n }",
        "}",
    ]


def _modules(rng: np.random.Generator, imported: ImportedNetwork) -> tuple[Floats, Floats]:
    """L: the size and price of each link's first module, or of one that suits the traffic and the length."""
    links, arcs = imported.problem.links, imported.problem.arcs
    load = np.bincount(arcs.channel, imported.fewest_hops @ imported.volume)
    size = np.full(len(links.names), float(f"{load.mean() / _MODULES_OF_A_MEAN_LOAD:.2g}"))
    length = imported.lengths(rng)
    price = np.rint(_MEAN_PRICE * (0.5 + 0.5 * length / length.mean()))
    if (own := links.module_size.any(axis=1)).any():
        size[:], price[:] = np.median(links.module_size[own, 0]), np.median(links.module_cost[0, own, 0])
        size[own], price[own] = links.module_size[own, 0], links.module_cost[0, own, 0]
    return size, price


GENERATOR = Generator(
    "Modules to buy on an imported network, with growing traffic, single paths and bands.",
    (
        NETWORK,
        Option("periods", 5, "The spec's param 'horizon'.", 1, 50),
        Option("paths", 5, "How many candidate paths a demand has.", 1, limits.PATHS_PER_DEMAND),
        Option("growth", 0.5, "By how much the traffic grows in each period.", 0, 2),
        Option("price_fall", 0.1, "By how much the prices fall in each period.", 0, 0.9),
        Option("deviation", 0.2, "Of the outer bands; the inner ones have half.", 0, 1),
        Option(
            "deviating", 0.1, "The share of demands in each inner band; the outer ones have half.", 0, 0.3
        ),
    ),
    make,
)
