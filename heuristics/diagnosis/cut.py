"""A cut that cannot hold the traffic that must cross it, whatever is built: a proof that anyone can check."""

from dataclasses import dataclass

import numpy as np

from ndc.dsl.diagnostics import listing
from ndc.dsl.problem import INTACT, BandCounts, Bools, Floats, Ints, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.plan.verify_routing import TOLERANCE
from ndc.plan.worst_case import worst_bands

_MOST_LINKS = 12


@dataclass(frozen=True, eq=False)
class Cut:
    """The traffic out of the nodes `inside`, and with `both_ways` also into them, against its channels."""

    situation: Situation
    inside: Bools  # N
    both_ways: bool
    channels: Ints
    failed: Ints
    """The links that would cross too, had they not failed."""
    capacity: float
    demands: Ints
    supply: float
    forecast: float
    traffic: float

    @property
    def is_overloaded(self) -> bool:
        return self.traffic > self.capacity * (1 + TOLERANCE)


def measure_cut(problem: Problem, situation: Situation, inside: Bools, both_ways: bool) -> Cut:
    def crosses(tail: Ints, head: Ints) -> Bools:
        return inside[tail] != inside[head] if both_ways else inside[tail] & ~inside[head]

    arcs, (scenario, period, _) = problem.arcs, situation
    volume, supplies = problem.demands.volume[scenario, period], problem.nodes.supply[scenario, period]
    demands = np.flatnonzero(crosses(problem.demands.source, problem.demands.target) & (volume > 0))
    net = float(supplies[inside].sum())
    supply = abs(net) if both_ways else max(net, 0.0)
    if supply <= TOLERANCE * np.abs(supplies).sum():
        supply = 0.0
    channels = np.unique(arcs.channel[crosses(arcs.tail, arcs.head)])
    if problem.paths is not None:
        channels = channels[problem.may_use[np.ix_(channels, demands)].any(axis=1)]
    working = problem.working(situation)[arcs.channel_link[channels]]
    failed, channels = np.unique(arcs.channel_link[channels[~working]]), channels[working]
    capacity = float(problem.links.most_installed[period, arcs.channel_link[channels]].sum())
    forecast = float(volume[demands].sum()) + supply
    traffic = forecast + _deviation(problem, situation, channels, demands)
    return Cut(situation, inside, both_ways, channels, failed, capacity, demands, supply, forecast, traffic)


def _deviation(problem: Problem, situation: Situation, channels: Ints, demands: Ints) -> float:
    """What the crossing demands add under one assignment to bands that every channel must withstand.

    It keeps to the smallest `at_most` of the channels. Their `at_least` are filled with other demands;
    where those are too few, the smallest crossing ones are set aside, and counted at their lowest.
    """
    if (bands := problem.uncertainty) is None or not len(channels) or not len(demands):
        return 0.0
    scenario, period, _ = situation
    volume, counts = problem.demands.volume[scenario, period], bands.counts[scenario, period]
    free = np.isin(np.arange(len(volume)), demands)
    for channel in channels:
        eligible = problem.may_use[channel] & (volume > 0)
        lacking = max(counts.at_least[channel].sum() - np.count_nonzero(eligible & ~free), 0)
        candidates = np.flatnonzero(eligible & free)
        free[candidates[np.argsort(volume[candidates])[:lacking]]] = False
    may_fall = counts.at_least[channels][:, bands.sign < 0].any()
    lowest = bands.deviation[scenario, period, demands[~free[demands]], 0].sum() if may_fall else 0.0
    at_most = counts.at_most[channels].min(axis=0, keepdims=True)
    users = Ragged.of([np.flatnonzero(free).tolist()])
    common = BandCounts(np.zeros_like(at_most), at_most)
    _, gain = worst_bands(bands, situation, users, np.ones(len(users.values)), common, users.lengths)
    return float(gain.sum() + lowest)


def describe_cut(problem: Problem, cut: Cut) -> str:
    links, (scenario, period, failed) = problem.links, cut.situation
    is_small = 2 * np.count_nonzero(cut.inside) <= len(cut.inside)
    side = listing(problem.nodes.names[node] for node in np.flatnonzero(cut.inside == is_small))
    way = "into and out of" if cut.both_ways else "out of" if is_small else "into"
    by_demands = "" if problem.paths is None else " on candidate paths"
    traffic = _figure(cut.traffic)
    if cut.traffic != cut.forecast:
        traffic = f"at least {traffic} in the worst case ({_figure(cut.forecast)} as forecast)"
    holds = f"the links there{by_demands} hold at most {_figure(cut.capacity)}"
    if not len(cut.channels):
        holds = "no working link leads there" if len(cut.failed) else "no link leads there"
    when = problem.describe(Situation(scenario, period))
    headline = f"traffic of {traffic} must pass {way} {side} in {when}, but {holds}"
    lines = [
        headline if failed == INTACT else f"link {links.names[failed]} cannot fail: without it, {headline}"
    ]

    def holding(channel: int) -> str:
        link = problem.arcs.channel_link[channel]
        most = links.most_installed[period, link]
        has_modules = most > links.capacity[period, link]
        limit = f", with its max_modules of {links.max_modules[period, link]:g}" if has_modules else ""
        return f"  link {problem.channel_name(channel)} holds {_figure(most)}{limit}"

    lines += map(holding, cut.channels[:_MOST_LINKS])
    if len(cut.channels) > _MOST_LINKS:
        lines.append(f"  and {len(cut.channels) - _MOST_LINKS} more links")
    lines += [f"  link {links.names[link]} has failed" for link in cut.failed[:_MOST_LINKS] if link != failed]
    volume = problem.demands.volume[scenario, period]
    crossing = [f"the supplies ({_figure(cut.supply)})"] * bool(cut.supply) + [
        f"{problem.demands.names[demand]} ({_figure(volume[demand])})"
        for demand in _largest_first(cut.demands, volume)
    ]
    return "\n".join([*lines, f"  the traffic is that of {listing(crossing, most=6)}"])


def _largest_first(demands: Ints, volume: Floats) -> Ints:
    return demands[np.argsort(-volume[demands], kind="stable")]


def _figure(value: float) -> str:
    return f"{value:,.10g}"
