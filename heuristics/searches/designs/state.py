"""The arrays of the annealing over designs. A design is a step on each link's ladder; Q counts the situations."""

from typing import NamedTuple

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.routers.lp.basis import Basis, LpData, Workspace
from ndc.plan.purchasing.ladders import Ladders
from ndc.plan.purchasing.shared_prices import SharedPrices

MEASURES = ("expected", "worst", "cvar", "semideviation")


class Point(NamedTuple):
    """A design, and what is known about it."""

    steps: Ints  # L
    used: Ints  # of each resource that the links share
    slack: Floats  # K: by how much it meets each inequality of the pool
    costs: Floats  # Q: what each situation's routing pays


class Move(NamedTuple):
    """Notes on the way from the current design to the trial."""

    way: Ints  # L: -1 where the move has lowered a link and 1 where it has raised it, which is not undone
    solved: Ints  # Q: 1 where the LP's basis is no longer that of the current design
    order: Ints  # Q: in which the LPs are solved; those that overflowed lately come first
    blocker: Ints  # L: the inequality that last kept the link from being lowered
    listed: Ints  # a short list to work in: of broken inequalities, of paths or of arcs
    load: Floats  # C: to work in, the loads over their ceilings


class Pool(NamedTuple):
    """K metric inequalities, each scaled to  Σ_l weight · capacity >= 1."""

    weight: Floats  # L×K
    filled: Ints  # one number: how many there are so far
    last_used: Ints  # K: the effort at which each last ruled something out. The oldest is replaced.


class Risk(NamedTuple):
    """How the objective weighs the situations' costs."""

    measure: int  # its position in MEASURES
    parameter: float  # the level of the CVaR, or the weight of the semideviation
    probability: Floats  # S
    scenario: Ints  # Q: each situation's
    operating: Floats  # S: to work in


class CutSearch(NamedTuple):
    """For the search over node sets. Where the first axis is 2, it is capacity or traffic."""

    between: Floats  # 2×N×N: from one node to another, both directions added up
    alone: Floats  # 2×2×N: what leaves a node, and what enters it
    joining: Floats  # 2×N: how the cut changes if the node joins the set
    inside: Bools  # N: the set
    free_from: Ints  # N: the iteration from which the node may change sides again
    both_ways: bool  # every link is undirected


class State(NamedTuple):
    data: LpData
    ladders: Ladders
    shared: SharedPrices
    risk: Risk
    work: Workspace
    basis: Basis  # of the trial's LPs
    kept: Basis  # of the current design's LPs
    current: Point
    trial: Point  # equal to `current` between moves
    move: Move
    pool: Pool
    cuts: CutSearch
