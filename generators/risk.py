"""The instance classes of Pérez, Álvarez and de Alba: scenarios of volumes and unit costs, under the semideviation."""

from itertools import combinations

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Floats, Ints
from ndc.base.diagnostics import NdcError
from ndc.base.option import Option
from ndc.base.wording import counted
from ndc.generators.generator import Generator, Statements, Table

_DRAWN = 60, 100
"""The range of volumes, and of unit costs."""
_COST_RATIOS = {"fixed": (10, 12), "variable": (1, 1.5)}
"""A link's opening cost, over what an average demand pays to cross it."""
_CAPACITY_RATIOS = {"loose": (6, 8), "tight": (12, 16)}
"""The total volume, over a link's capacity."""


def make(
    rng: np.random.Generator, nodes: int, links: int, demands: int, scenarios: int, costs: str, capacity: str
) -> Statements:
    pairs = nodes * (nodes - 1) // 2
    if not nodes <= links <= pairs:
        raise NdcError(f"{nodes} nodes take from {nodes} to {pairs} links, not {links}")
    if demands > 2 * pairs:
        raise NdcError(f"{nodes} nodes have at most {2 * pairs} demands, not {demands}")
    limits.require_at_most(
        5 * 2 * links * demands * scenarios, limits.TABLE_CELLS, "cells of unit costs", None
    )
    ring = rng.permutation(nodes)
    joined = {(min(pair), max(pair)) for pair in zip(ring.tolist(), np.roll(ring, 1).tolist())}
    others = np.array([pair for pair in combinations(range(nodes), 2) if pair not in joined], int).reshape(
        -1, 2
    )
    ends = 1 + np.vstack([sorted(joined), rng.permutation(others)[: links - nodes]])
    source, offset = np.divmod(rng.choice(2 * pairs, demands, replace=False), nodes - 1)
    target = (source + offset + 1) % nodes

    volume = rng.integers(*_DRAWN, (demands, scenarios), endpoint=True)
    unit_cost = rng.integers(*_DRAWN, (links, 2, demands, scenarios), endpoint=True)
    spread = rng.uniform(0.5, 1.5, links)
    open_cost = spread / spread.mean() * rng.uniform(*_COST_RATIOS[costs]) * volume.mean() * unit_cost.mean()
    room = rng.uniform(0.8, 1.2, links) * volume.mean() * demands / rng.uniform(*_CAPACITY_RATIOS[capacity])
    drawn = np.ceil(room).astype(int)
    room = _widened(drawn, ends - 1, source, target, volume)
    widened = int((room > drawn).sum())
    note = (
        f"# To hold the traffic, {counted(widened, 'link')} of the draw had to be widened. "
        f"The total volume is {volume.mean() * demands / room.mean():.1f} times a link's capacity."
    )

    link_table = {"name": np.arange(links) + 1, "source": ends[:, 0], "target": ends[:, 1]}
    link_table |= {"capacity": room, "open_cost": np.rint(open_cost).astype(int)}
    demand, scenario = np.indices(volume.shape).reshape(2, -1)
    demand_table = {"name": demand + 1, "source": source[demand] + 1, "target": target[demand] + 1}
    demand_table |= {"scenario": scenario + 1, "volume": volume.ravel()}
    link, end, demand, scenario = np.indices(unit_cost.shape).reshape(4, -1)
    cost_table = {"link": link + 1, "from": ends[link, end], "demand": demand + 1, "scenario": scenario + 1}
    return [
        *[note] * bool(widened),
        "param omega = 1",
        Table("links", link_table),
        Table("demands", demand_table),
        Table("unit_costs", cost_table | {"unit_cost": unit_cost.ravel()}),
        "minimize expected cost + omega * semideviation",
    ]


def _widened(capacity: Ints, ends: Ints, source: Ints, target: Ints, volume: Ints) -> Ints:
    """The capacities, raised by what each scenario in turn lacks. Those that hold all the traffic stay as they are.

    With x[o] the flow from origin o, and b[o] what it supplies at each node, a scenario lacks the e of

        min Σ e   s.t.  incidence · x[o] = b[o],   Σ_o (x[o, forward] + x[o, backward]) ≤ capacity + e.
    """
    from scipy import optimize, sparse

    links, nodes = len(ends), ends.max() + 1
    origins, origin = np.unique(source, return_inverse=True)
    forward = sparse.coo_array((np.tile([1, -1], links), (ends.ravel(), np.arange(links).repeat(2))))
    conserving = sparse.kron(sparse.eye_array(len(origins)), sparse.hstack([forward, -forward]))
    conserving = sparse.hstack([conserving, sparse.coo_array((conserving.shape[0], links))])
    loading = sparse.kron(np.append(np.ones(2 * len(origins)), -1)[None], sparse.eye_array(links))
    cost = np.append(np.zeros(2 * links * len(origins)), np.ones(links))

    def lacking(amount: Ints) -> Floats:
        supply = np.zeros((len(origins), nodes))
        np.add.at(supply, (origin, source), amount)
        np.add.at(supply, (origin, target), -amount)
        extra = optimize.linprog(cost, loading, capacity, conserving, supply.ravel()).x[-links:]
        return np.ceil(extra - 1e-6)

    if lacking(volume.max(axis=1)).any():
        for amount in volume.T:
            capacity = capacity + lacking(amount).astype(int)
    return capacity


GENERATOR = Generator(
    "Opening costs, with scenarios of volumes and unit costs, under the semideviation.",
    (
        Option("nodes", 20, "How many nodes.", 3, 1000),
        Option("links", 140, "How many undirected links: a ring, and the rest at random.", 3),
        Option("demands", 10, "How many demands.", 1),
        Option("scenarios", 10, "How many scenarios, all equally likely.", 1, limits.SCENARIOS),
        Option("costs", "fixed", "Whether opening or unit costs weigh more.", choices=tuple(_COST_RATIOS)),
        Option(
            "capacity",
            "loose",
            "A link holds about 1/7 or 1/14 of all traffic.",
            choices=tuple(_CAPACITY_RATIOS),
        ),
    ),
    make,
)
