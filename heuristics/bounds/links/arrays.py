"""The arrays that the compiled loops of the link relaxation work on.

In shapes, S counts the scenarios, N the nodes, L the links, C the channels, K the demands, Z the steps of all links'
ladders, J the pieces of a load cost and B the buckets of a gain table. All costs and potentials are already
multiplied by their scenario's probability.
"""

from typing import NamedTuple

from ndc.base.arrays import Bools, Floats, Ints


class Flows(NamedTuple):
    """The demands' side. It is in single precision, so that loops over the demands run twice as fast."""

    source: Ints  # K
    target: Ints  # K
    tail: Ints  # C: the node that the channel's first arc leaves
    head: Ints  # C: the node that it enters
    volume: Floats  # S×K
    traffic: Floats  # S×C×K: the capacity that a demand takes; S×1×K if that is simply its volume
    unit_cost: Floats  # S×C×2×(K or 1): along the first arc and against it; huge where that is barred
    potential: Floats  # S×N×K: the prices π of flow conservation
    direction: Floats  # S×N×K: a running mean of the supergradients
    stride: Floats  # S×K: how far a step of length 1 moves a demand's potentials
    mean_share: Floats  # S×C×K, double: the demands' recent use of the channels; empty if traffic is certain
    gain: Floats  # K, workspace: what a unit of each demand's traffic gains on the present channel
    sense: Floats  # K, workspace: 1 if it gains more along the first arc, and -1 if against it


class Choices(NamedTuple):
    """What the links may choose from, and what they chose at the present potentials."""

    first_step: Ints  # L+1: where each link's ladder starts, with the step at which it is closed
    room: Floats  # Z: a step's capacity
    price: Floats  # Z: its cost without opening, less what the priced rows pay for it
    first_channel: Ints  # L+1
    ceiling: Floats  # S×C: the share of the capacity that a channel may use
    points: Floats  # S×C×(J+1): where the pieces of its load cost start; infinite after the last
    slopes: Floats  # S×C×J
    by_utilization: Bools  # S×C: the points are shares of the capacity, not loads
    is_convex: Bools  # L: the link has one open step and convex load costs, so it needs no gain table
    tolerance: Floats  # L: by how much the value of one of such a link's channels may be too low
    opening: Floats  # L: the price of being open
    required: Bools  # L: held open
    barred: Bools  # L: held closed
    value: Floats  # L: the cost less the gains at the best open step, without the price of being open
    best_step: Ints  # L
    is_open: Bools  # L
    times_chosen: Floats  # Z: counts the steps that the links have taken
    high: Floats  # S×C: a demand whose gain is above this is carried whole
    low: Floats  # S×C: one whose gain is between this and `high` is carried in part
    part: Floats  # S×C: that part
    toll: Floats  # S×C: on a convex link, the price of load that gave the best value


class GainTable(NamedTuple):
    """Each channel's demands in buckets, by falling gain. It gives the most that any load can gain."""

    filled: Floats  # S×C×(B+1): the traffic in the first so many buckets
    gained: Floats  # S×C×(B+1): what that traffic gains
    loss: Floats  # S×C×B: minus the mean gain of a unit in the bucket, so that it rises
    wanted: Floats  # S×C×J: the traffic that gains more than each slope of the load cost
    width: Floats  # C: the bucket that is b-th from the end starts at a gain of b² widths
    gaining: Ints  # K, workspace: the demands with a positive gain
