"""The arrays that the compiled loops on paths work on, for the situations of one period.

A *parcel* is the traffic that takes one path: a demand, or an equal share of one that may split. A *row* is a situation
of the period; the S intact ones come first. K counts the parcels, R the rows, G the destinations, Q the path limits.
"""

from typing import Any, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.cost_functions import CostFunctions
from ndc.heuristics.loads.table import LoadTable
from ndc.plan.purchasing.shared_prices import SharedPrices

UNROUTED = -1


class Topology(NamedTuple):
    """The first four fields are those of a `Graph`."""

    tail: Ints
    head: Ints
    leaving_start: Ints
    leaving: Ints
    channel: Ints  # A: the channel that an arc loads
    link: Ints  # C: a channel's link
    first_channel: Ints  # L+1: where each link's channels begin
    onward: Floats  # G×N: the distance to the destination at the links' rates, for A*


class Parcels(NamedTuple):
    source: Ints  # K
    target: Ints  # K
    destination: Ints  # K: the target's number among the G
    candidates: Ints  # K×2: the range of stored paths that it may take; empty if all paths are allowed
    sibling_start: Ints  # G+1: where each destination's part of `siblings` begins
    siblings: Ints  # the parcels by destination under next-hop routing, and otherwise empty
    volume: Floats  # R×K: what must be carried
    ceiling: Floats  # R×C: the share of its link's capacity that a channel may use; 0 if it is down
    length: Floats  # S×Q×A: what an arc counts towards a path limit
    limit: Floats  # S×Q×K: the longest path that is allowed
    onward_length: Floats  # S×Q×G×N: the least length from a node to the destination


class Costs(NamedTuple):
    """The first four fields are those of the period's `Ladders`."""

    first: Ints
    lowest: Ints
    room: Floats
    price: Floats
    shared: SharedPrices  # on top of the ladders' prices
    envelope: Floats  # L×5: fixed, free, rate, later and surcharge of the `Envelopes`
    is_smooth: bool  # the envelopes price the links, in place of the ladders
    rate: Floats  # L: about what a unit of capacity costs
    typical_rate: float  # the median of these
    typical_step: float  # the median price of one more step on a ladder: the unit of temperatures
    overload: float  # the penalty for a link whose highest step is too small
    weight: Floats  # S: of a scenario's operating costs
    unit_cost: Floats  # S×(1 or K)×A, weighted
    function: Ints  # S×L: a link's cost function; empty if no link has one
    functions: CostFunctions
    count_weight: Floats  # one row of L for each rule that limits a weighted count of open links
    count_limit: Floats  # these rules' limits


TALLY = np.dtype(
    [
        ("cost", float),  # at the last commit, with penalties and fines
        ("fines", float),  # the part of it that is for too many open links
        ("best_cost", float),  # of `best_path`
        ("unit_cost_change", float),  # since the last commit
        ("stored", np.int64),  # how many paths the store holds
        ("stored_at_commit", np.int64),  # and how many it held then
        ("logged", np.int64),  # the entries in `log`
        ("touched", np.int64),  # the entries in `touched`
        ("overfull", np.int64),  # the entries in the workspace's `overfull`
        ("effort", np.int64),  # about how many paths have been sought so far
        ("mover", np.int64),  # the parcel of the last proposal
        ("branch_node", np.int64),  # where it would leave its present path
        ("candidate", np.int64),  # the candidate path that it would take, if there are candidates
        ("proposed", np.int64),  # or else the entries in the workspace's `proposed`
    ]
)


class PathState(NamedTuple):
    """Paths are kept in a *store*, to which new ones are appended. Changes are logged until they are committed."""

    path_start: Ints  # where each stored path begins in `arcs`
    arcs: Ints
    path: Ints  # R×K: a stored path, or UNROUTED
    best_path: Ints  # R×K: the paths to start from, and later the cheapest that were met
    nominal: Floats  # S×C: the loads without deviations
    need: Floats  # L: the most, over the rows, of a link's load over its ceiling
    is_stale: Bools  # L: that load has fallen since, so `need` may be too high
    step: Ints  # L: on the link's ladder, at the last commit
    used: Ints  # of each resource that the links share, on those steps
    link_cost: Floats  # L: the price of that step, and the link's load costs
    log: Ints  # a row, a parcel and its earlier path for each change since the last commit
    touched: Ints  # a list of the links whose loads have changed since then
    is_touched: Bools  # L: the link is in that list
    tally: Any  # a record of the type TALLY


class PathWorkspace(NamedTuple):
    """What steers the search for a path, and its scratch arrays. A *label* is a partial path in that search."""

    largest_first: Ints  # K: the order in which parcels are laid out
    row_order: Ints  # R: those whose repair failed last come first
    bias: Floats  # L: a factor on a link's price, to draw traffic or drive it off
    limit: Floats  # L: the capacity that a repair may use; in balancing, what the other rows need
    need_before: Floats  # L: the needs at the start of a rewiring
    pressure: Floats  # C: what a unit of overflow weighs in a repair, or a unit of need in balancing
    overfull: Ints  # a list of the channels that a repair has yet to check
    is_listed: Bools  # C: the channel is in that list
    own_weight: Floats  # A: on the path that is to be left, and -1 elsewhere
    bundle: Ints  # the parcels that move together
    forced: Ints  # N: the next hop that other parcels dictate, FREE or BARRED
    least_weight: Floats  # N: of the labels at a node, where no path limit applies
    least_length: Floats  # N: of the labels that were extended from a node
    labels: Ints  # each label's last arc, and the label before it
    label_weight: Floats
    label_length: Floats  # for each label, Q lengths
    heap_keys: Floats
    heap_items: Ints
    proposed: Ints  # the arcs of the last proposal, from the last to the first


class Routes(NamedTuple):
    """Everything that the compiled loops need."""

    network: Topology
    parcels: Parcels
    costs: Costs
    table: LoadTable
    state: PathState
    work: PathWorkspace
