"""A cut that cannot hold the traffic that must cross it, whatever is built: a proof that anyone can check."""

from dataclasses import dataclass

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import listing
from ndc.engine.diagnosis.wording import figure, under_failure
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem, Situation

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


def carried_traffic(problem: Problem, situation: Situation) -> tuple[Floats, Floats]:
    """The volumes, D, and the supplies, N, that must be routed."""
    volume, supply = problem.demands.volume[situation[:2]], problem.nodes.supply[situation[:2]]
    return volume * problem.carried(situation), supply * problem.carried_supplies(situation)


def measure_cut(problem: Problem, situation: Situation, inside: Bools, both_ways: bool) -> Cut:
    def crosses(tail: Ints, head: Ints) -> Bools:
        return inside[tail] != inside[head] if both_ways else inside[tail] & ~inside[head]

    arcs, (volume, supplies) = problem.arcs, carried_traffic(problem, situation)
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
    most = problem.most_installed[situation.period] * problem.allowed_utilization(situation)
    capacity = float(most[arcs.channel_link[channels]].sum())
    forecast = float(volume[demands].sum()) + supply
    traffic = forecast + _deviation(problem, situation, channels, demands)
    return Cut(situation, inside, both_ways, channels, failed, capacity, demands, supply, forecast, traffic)


def _deviation(problem: Problem, situation: Situation, channels: Ints, demands: Ints) -> float:
    """What the crossing demands add under one deviation that every channel of the cut must withstand."""
    if problem.uncertainty is None or not len(channels) or not len(demands):
        return 0.0
    when, carried = situation.when, problem.carried(situation)
    eligible, volume = problem.eligible(when)[channels], problem.demands.volume[when]
    return problem.uncertainty.added_across_cut(when, channels, eligible, demands, carried, volume)


def describe_cut(problem: Problem, cut: Cut) -> str:
    links, (scenario, period, failure) = problem.links, cut.situation
    allowed = problem.allowed_utilization(cut.situation)
    is_small = 2 * np.count_nonzero(cut.inside) <= len(cut.inside)
    side = listing(problem.nodes.names[node] for node in np.flatnonzero(cut.inside == is_small))
    way = "into and out of" if cut.both_ways else "out of" if is_small else "into"
    by_demands = "" if problem.paths is None else " on candidate paths"
    traffic = figure(cut.traffic)
    if cut.traffic != cut.forecast:
        traffic = f"at least {traffic} in the worst case ({figure(cut.forecast)} as forecast)"
    holds = f"the links there{by_demands} hold at most {figure(cut.capacity)}"
    if not len(cut.channels):
        holds = "no working link leads there" if len(cut.failed) else "no link leads there"
    when = problem.describe(Situation(scenario, period))
    headline = f"traffic of {traffic} must pass {way} {side} in {when}, but {holds}"
    lines = [under_failure(problem, failure, headline)]

    def holding(channel: int) -> str:
        link = problem.arcs.channel_link[channel]
        most = problem.most_installed[period, link]
        has_modules = links.most_installed[period, link] > links.capacity[period, link]
        limit = f", with its max_modules of {links.max_modules[period, link]:g}" if has_modules else ""
        if problem.items.give_capacity_to(link):
            limit += ", with all the items that at_most and lead_time allow"
        share = f" ({100 * allowed[link]:g}% of {figure(most)})" if allowed[link] < 1 else ""
        return f"  link {problem.channel_name(channel)} holds {figure(most * allowed[link])}{share}{limit}"

    lines += map(holding, cut.channels[:_MOST_LINKS])
    if len(cut.channels) > _MOST_LINKS:
        lines.append(f"  and {len(cut.channels) - _MOST_LINKS} more links")
    failed_anyway = cut.failed[links.failed[scenario, period, cut.failed]]
    lines += [f"  link {links.names[link]} has failed" for link in failed_anyway[:_MOST_LINKS]]
    volume, carried = carried_traffic(problem, cut.situation)[0], problem.carried(cut.situation)
    crossing = [f"the supplies ({figure(cut.supply)})"] * bool(cut.supply) + [
        f"{problem.demands.names[demand]} ({figure(volume[demand])})"
        for demand in _largest_first(cut.demands, volume)
    ]
    is_scaled = (carried[cut.demands] < 1).any() or (
        cut.supply and problem.carried_supplies(cut.situation) < 1
    )
    scaled = ", as far as it must be carried" if is_scaled else ""
    return "\n".join([*lines, f"  the traffic is that of {listing(crossing, most=6)}{scaled}"])


def _largest_first(demands: Ints, volume: Floats) -> Ints:
    return demands[np.argsort(-volume[demands], kind="stable")]
