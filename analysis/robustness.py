"""The price of robustness: what a design for the bands costs above one for the forecast, and what that buys."""

import threading
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ndc.analysis.evaluation.limits import Limits
from ndc.analysis.evaluation.link_shares import replayed
from ndc.analysis.evaluation.verdicts import is_over, sum_strains
from ndc.analysis.history.matrices import History
from ndc.analysis.replay import measured_matrices, sample_count, sampled_matrices
from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError
from ndc.base.wording import amount, counted
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.plan.loads import Loads
from ndc.plan.peaks import by_link, peaks
from ndc.plan.plan import Plan
from ndc.plan.records import Record
from ndc.plan.solution import Solution
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem


@dataclass(frozen=True)
class Robustness:
    """A robust design beside a nominal one. Prices are shares of the nominal cost, or None if that is unknown or 0."""

    price: float | None
    least_price: float | None
    most_price: float | None
    """The bounds of both searches confine the price of the two optima to this range."""
    traffic: str
    """What `overloaded` is a share of: `measured` or `sampled` matrices."""
    designs: list[Record]
    links: list[Record]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def sentences(self) -> list[str]:
        nominal, robust = self.designs
        if nominal["cost"] is None:
            return [
                f"The price of robustness is unknown: the search for a nominal design ended {nominal['status']}."
            ]
        extra = robust["cost"] - nominal["cost"]
        price = f"Robustness costs {amount(extra)} on top of the nominal design's {amount(nominal['cost'])}"
        if self.price is not None:
            price += f": {self.price:+.1%}"
        if self.least_price is None or self.most_price is None:
            price += "" if extra == 0 else " (neither need be optimal)"
        elif self.most_price - self.least_price > 1e-3:
            price += f" (between the two optima, {self.least_price:+.1%} to {self.most_price:+.1%})"
        worst = "The nominal design withstands the bands' worst case too."
        if nominal.get("sums_over"):
            worst = "In the bands' worst case the nominal design misses a rule on a sum of loads; this one misses none."
        if nominal["links_over"]:
            worst = (
                f"In the bands' worst case the nominal design overloads {counted(nominal['links_over'], 'link')}, "
                f"at up to {nominal['worst_utilization']:.0%} of capacity; this one overloads none."
            )
        matrices = "the measured matrices" if self.traffic == "measured" else "matrices drawn from the bands"
        return [
            f"{price}.",
            worst,
            f"Of {matrices}, {nominal['overloaded']:.1%} overload the nominal design, "
            f"and {robust['overloaded']:.1%} this one.",
        ]


def require_bands(problem: Problem) -> None:
    if problem.uncertainty is None:
        raise NdcError("the price of robustness needs a spec with 'uncertainty multiband', and no --nominal")


def price_of_robustness(
    solution: Solution,
    settings: Settings | None = None,
    *,
    history: History | None = None,
    stop: threading.Event | None = None,
) -> Robustness:
    """Solve the same spec without its bands, and try both designs, each on its own routing, on deviations.

    Overloads are counted in the intact network: on `history` in the first period and scenario, or else on
    samples in all of them.
    """
    problem, settings = solution.problem, settings or Settings()
    require_bands(problem)
    if solution.plan is None:
        raise NdcError(f"the price of robustness needs a design, but the status is {solution.status}")
    # A method that was named for the bands need not apply without them.
    settings = replace(settings, method="auto", options={})
    nominal = Supervisor(problem.nominal(), settings, solution.plan, stop=stop or threading.Event()).solve()
    designs, utilization = [], {}
    for name, each in ("nominal", nominal), ("robust", solution):
        record = {"design": name, "status": each.status, "cost": each.objective, "bound": each.bound}
        record |= dict.fromkeys(("worst_utilization", "links_over", "sums_over", "overloaded"))
        if each.plan is not None:
            utilization[name] = _worst_utilization(problem, each.plan)
            record["worst_utilization"] = float(utilization[name].max())
            record["links_over"] = int((utilization[name] > 1 + TOLERANCE).any(axis=0).sum())
            record["sums_over"] = _sums_over(problem, each.plan)
            record["overloaded"] = _overloaded(problem, each.plan, history, settings.seed)
        designs.append(record)
    least = _above(solution.bound, nominal.objective)
    # Only deviations that are forced downwards can make the robust optimum the cheaper one.
    if least is not None and problem.uncertainty is not None and not problem.uncertainty.fall.any():
        least = max(least, 0.0)
    return Robustness(
        _above(solution.objective, nominal.objective),
        least,
        _above(solution.objective, nominal.bound),
        "sampled" if history is None else "measured",
        designs,
        [] if nominal.plan is None else _links(problem, nominal.plan, solution.plan, utilization["nominal"]),
    )


def _above(cost: float | None, base: float | None) -> float | None:
    return None if cost is None or not base else cost / base - 1


def _worst_utilization(problem: Problem, plan: Plan) -> Floats:
    """T×L: each link's highest load over what it may carry, in any scenario, failure and assignment to bands."""
    need = by_link(problem, peaks(problem, plan).need)
    installed = plan.design.installed(problem)
    return need / np.where(installed > 0, installed, np.inf)


def _sums_over(problem: Problem, plan: Plan) -> int:
    """How many limits on a sum of loads, such as a node's throughput, are passed in the worst case."""
    limits = Limits(problem, plan.design)
    return sum(
        is_over(strain)
        for each in problem.intact_situations()
        if limits.sums(each)
        for strain, _ in sum_strains(problem, limits, each, Loads.of(problem, plan, each))
    )


def _overloaded(problem: Problem, plan: Plan, history: History | None, seed: int) -> float:
    situations = problem.intact_situations()[: None if history is None else 1]
    capacity = plan.design.installed(problem)[:, problem.arcs.channel_link] * (1 + TOLERANCE)
    count, rates = sample_count(problem, len(situations)), []
    rng = np.random.default_rng(seed)
    for situation in situations:
        if history is None:
            # A band is the far end of a range. With all deviations at that end, samples would be worst cases.
            ends = sampled_matrices(problem, situation, count, None, 0.0, seed).volume
            forecast = problem.demands.volume[situation[:2]]
            volume = forecast + (ends - forecast) * rng.random(ends.shape)
        else:
            volume = measured_matrices(problem, situation, history).volume
        load = replayed(problem, Loads.of(problem, plan, situation), volume)
        rates.append((load > capacity[situation.period]).any(axis=1).mean())
    if history is not None:
        return float(rates[0])
    return float(np.average(rates, weights=[problem.probability[each.scenario] for each in situations]))


def _links(problem: Problem, nominal: Plan, robust: Plan, utilization: Floats) -> list[Record]:
    """A record wherever the designs differ, or the nominal one is overloaded. An unlimited capacity is None."""
    before, after = nominal.design.installed(problem), robust.design.installed(problem)
    return [
        {
            "link": problem.links.names[link],
            "period": problem.periods[period],
            "nominal_installed": float(before[period, link]) if before[period, link] < np.inf else None,
            "robust_installed": float(after[period, link]) if after[period, link] < np.inf else None,
            "nominal_worst_utilization": float(utilization[period, link]),
        }
        for period, link in np.argwhere((before != after) | (utilization > 1 + TOLERANCE))
    ]
