"""Does a design hold? Its loads in every situation, what is over or lost, when it runs out, and what it costs."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ndc.analysis.evaluation import records, verdicts
from ndc.analysis.evaluation.limits import Limits, ratio
from ndc.analysis.evaluation.lowest_peak import LowestPeak
from ndc.analysis.evaluation.routed import ByEcmp, Routed, intact_loads, routed_by
from ndc.analysis.evaluation.survey import Survey
from ndc.base.arrays import Bools, Floats
from ndc.base.audience import as_html
from ndc.base.diagnostics import listing
from ndc.base.file_names import without_folders
from ndc.plan.cost import Cost, cost_of
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan
from ndc.plan.records import Record, channel_labels
from ndc.plan.solution import Solution
from ndc.plan.solution_text import json_pieces
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.verify.verifier import verify, violations_of_design
from ndc.problem.problem import INTACT, Problem, Situation

Progress = Callable[[float], object]
"""Is told the share of the work that is done."""

FORMAT = "ndc-evaluation/1"
TIME_LIMIT = 20.0


@dataclass(frozen=True, eq=False)
class Standing:
    """For each situation (S×T×(F+1), INTACT last): what is known of the best that any routing can do."""

    strain: Floats
    """The least load over what is allowed that was reached."""
    strain_bound: Floats
    peak_bound: Floats
    is_faulty: Bools
    """It is proven that a path limit cannot be kept."""
    is_doubtful: Bools
    """No routing within the path limits was found."""


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Whether a design holds. A notebook shows its findings and map.

    - `holds`: True, False, or None if no routing that fits was found but one may exist.
    - `peak_utilization`: the highest load over capacity. No routing has less than `peak_bound`.
    - `growth`: the factor on all traffic at which the first limit is reached. No routing allows more than `growth_bound`.
      Both are None if traffic is lost.
    - `cost`, and `cost_is_exact`: whether its routing is proven the cheapest that fits.
    - `violations`: sentences on the budgets, rules and path limits that are missed.
    - `periods`, `situations`, `links`, `loads`, `overloads`, `unrouted`: records, as in `ndc evaluate --json`.
    - `warnings`: those of the spec and of the design. `to_json()`
    """

    problem: Problem
    design: Design
    routed: Routed
    survey: Survey
    standing: Standing
    costs: Cost
    cost_is_exact: bool = True
    """False if the operating costs are those of a routing that is not proven the cheapest that fits."""
    violations: tuple[str, ...] = ()
    """What fails apart from single links' loads and lost traffic: budgets, sums of loads, path limits."""
    warnings: tuple[str, ...] = ()
    priced: Mapping[Situation, Loads] = field(default_factory=dict)
    """The loads that the operating costs are of, where those come from a routing of their own."""

    def _repr_html_(self) -> str | None:
        return as_html(self)

    def __repr__(self) -> str:
        return f"<Evaluation holds={self.holds}: peak utilization {self.peak_utilization:.1%}>"

    @cached_property
    def fails(self) -> Bools:
        """By situation: it is proven not to hold."""
        return (self.survey.lost > 0) | (self.standing.strain_bound > 1 + TOLERANCE) | self.standing.is_faulty

    @cached_property
    def undecided(self) -> Bools:
        """By situation"""
        return ~self.fails & ((self.standing.strain > 1 + TOLERANCE) | self.standing.is_doubtful)

    @property
    def holds(self) -> bool | None:
        """None if a routing that fits was not found, but may exist."""
        return False if self.violations or self.fails.any() else None if self.undecided.any() else True

    @property
    def peak_utilization(self) -> float:
        return float(self.survey.peak.max())

    @property
    def peak_bound(self) -> float:
        """No routings have a lower peak."""
        return float(self.standing.peak_bound.max())

    @property
    def growth(self) -> float | None:
        """The factor on all traffic at which the first limit on a load is reached."""
        return _growth(self.standing.strain, self.survey.lost)

    @property
    def growth_bound(self) -> float | None:
        """No routings allow more."""
        return _growth(self.standing.strain_bound, self.survey.lost)

    @property
    def cost(self) -> float:
        return self.costs.total

    @cached_property
    def priced_load(self) -> Floats:
        """S×T×C: the loads that are paid for. The cheapest routing need not be that of the lowest peak."""
        load = self.survey.intact_load.copy()
        for situation, each in self.priced.items():
            load[situation[:2]] = each.nominal
        return load

    @property
    def is_priced_apart(self) -> bool:
        """The costs are those of other loads than the peaks are."""
        shown = self.survey.intact_load
        return not np.allclose(self.priced_load, shown, rtol=0, atol=TOLERANCE * shown.max(initial=0))

    @property
    def most_strained(self) -> Situation:
        """The intact situation of the period and scenario with the highest strain; of equal ones, the last."""
        return max(
            reversed(self.problem.intact_situations()), key=lambda each: self.survey.strain[each[:2]].max()
        )

    @cached_property
    def situations(self) -> list[Record]:
        problem, survey, labels = self.problem, self.survey, channel_labels(self.problem)
        result = []
        for each in problem.situations():
            peak = float(survey.peak[each])
            label = labels[survey.peak_channel[each]] if peak > 0 else {}
            result.append(
                {
                    **records.situation_labels(problem, each),
                    "holds": False if self.fails[each] else None if self.undecided[each] else True,
                    "peak_utilization": peak,
                    "peak_bound": min(float(self.standing.peak_bound[each]), peak),
                    "peak_link": label.get("link"),
                    "peak_from": label.get("from"),
                    "links_over": int(survey.over_count[each]),
                    "lost": float(survey.lost[each]),
                    "excused": float(survey.excused[each]),
                }
            )
        return result

    @cached_property
    def periods(self) -> list[Record]:
        survey = self.survey
        is_over = survey.channel_strain.value.max(axis=0) > 1 + TOLERANCE
        return [
            {
                "period": period,
                "holds": False if self.fails[:, t].any() else None if self.undecided[:, t].any() else True,
                "peak_intact": float(survey.peak[:, t, INTACT].max()),
                "peak_utilization": float(survey.peak[:, t].max()),
                "links_over": len(np.unique(self.problem.arcs.channel_link[is_over[t]])),
                "lost": float(survey.lost[:, t].max()),
                "growth": _growth(self.standing.strain[:, t], survey.lost[:, t]),
                "spend": float(self.costs.spend[t]),
            }
            for t, period in enumerate(self.problem.periods)
        ]

    @cached_property
    def loads(self) -> list[Record]:
        return records.load_records(self.survey, self.priced_load)

    @cached_property
    def links(self) -> list[Record]:
        return records.link_records(self.survey)

    @cached_property
    def overloads(self) -> list[Record]:
        return records.overload_records(self.survey)

    @cached_property
    def unrouted(self) -> list[Record]:
        return records.unrouted_records(self.survey)

    @property
    def summary(self) -> Record:
        survey = self.survey
        names = "holds", "peak_utilization", "peak_bound", "growth", "growth_bound", "cost", "cost_is_exact"
        return {
            **{name: getattr(self, name) for name in names},
            "overloads_omitted": survey.overloads.omitted,
            "unrouted_omitted": survey.lost_demands.omitted + survey.excused_demands.omitted,
        }

    def tables(self) -> dict[str, list[Record]]:
        names = "periods", "situations", "links", "loads", "overloads", "unrouted"
        return {
            "summary": [{**self.summary, **self.costs.parts()}],
            "violations": [{"violation": text} for text in self.violations],
            **{name: getattr(self, name) for name in names},
        }

    def to_json(self) -> str:
        tables = {name: rows for name, rows in self.tables().items() if name not in ("summary", "violations")}
        head = {
            "format": FORMAT,
            **self.summary,
            "cost_parts": self.costs.parts(),
            "violations": self.violations,
            "warnings": self.warnings,
        }
        return json_text(head, tables)


def evaluate(
    problem: Problem,
    design: Design | Plan | None = None,
    time_limit: float = TIME_LIMIT,
    progress: Progress = lambda share: None,
) -> Evaluation:
    """Of the network as it stands, or of a design. A plan's routings, if they are well formed, are a start.

    The time limit is for the search for routings, which `ecmp` does not need.
    """
    began, plan = time.monotonic(), design if isinstance(design, Plan) else None
    design = design.design if isinstance(design, Plan) else design or as_it_stands(problem)
    limits, faults = Limits(problem, design), list(violations_of_design(problem, design))
    if problem.routing.decided_by_design:
        return _of_ecmp(problem, design, limits, faults, progress)
    verdict = verify(problem, plan) if plan and plan.routings else None
    routed = LowestPeak(problem, limits, plan if verdict is not None and verdict.cost else None)
    routed.run(time_limit * (0.7 if problem.has_operating_costs else 1), progress)
    priced, is_exact = {}, True
    if problem.has_operating_costs:
        own = plan if verdict is not None and verdict.ok else None
        cheapest, is_exact = verdicts.cheapest_routings(problem, design, own, began + time_limit)
        for situation, routing in cheapest.items():
            priced[situation] = Loads(problem, situation, routing)
            routed.prefer(situation, routing, priced[situation])
    survey, loads = _surveyed(problem, limits, routed), intact_loads(problem, routed)
    standing = _standing_of(problem, routed, survey, faults)
    for situation, each in loads.items():
        if verdicts.is_over(standing.strain_bound[situation]) or any(
            s.room < 0 for s in limits.sums(situation)
        ):
            found = verdicts.sum_strains(problem, limits, situation, each)
            faults += [text for strain, text in found if verdicts.is_over(strain)]
    costs, violations = cost_of(problem, design, loads | priced), for_results(problem, faults)
    return Evaluation(problem, design, routed, survey, standing, costs, is_exact, violations, priced=priced)


def of_solution(solution: Solution) -> Evaluation:
    """A verified solution under its own routings."""
    problem, plan = solution.problem, solution.plan
    assert plan is not None and solution.cost is not None
    routed = routed_by(problem, plan)
    survey = _surveyed(problem, Limits(problem, plan.design), routed)
    unknown, none = np.zeros_like(survey.peak), np.zeros(survey.peak.shape, bool)
    standing = Standing(survey.strain, unknown, unknown, none, none)
    return Evaluation(problem, plan.design, routed, survey, standing, solution.cost)


def as_it_stands(problem: Problem) -> Design:
    links = problem.links
    return Design((links.capacity > 0) | links.always_open, np.zeros(links.module_cost.shape, np.int64))


def for_results(problem: Problem, messages: Iterable[str]) -> tuple[str, ...]:
    """Messages as results and pages keep them: each once, and with no file's folder."""
    return without_folders(messages, (problem.name, *problem.inputs))


def json_text(head: Mapping[str, Any], tables: Mapping[str, Sequence[Record]]) -> str:
    """A line for each key and each record. JSON has no infinity, so that becomes null."""

    def finite(record: Mapping[str, Any]) -> Record:
        return {key: None if value == math.inf else value for key, value in record.items()}

    finite_tables = {key: list(map(finite, rows)) for key, rows in tables.items()}
    return "".join(json_pieces(finite(head) | finite_tables))


def _growth(strain: Floats, lost: Floats) -> float | None:
    """No factor makes traffic fit that has no path."""
    return None if lost.any() else float(ratio(1.0, strain.max()))


def _surveyed(
    problem: Problem, limits: Limits, routed: Routed, progress: Progress = lambda share: None
) -> Survey:
    survey, done = Survey(problem, limits), 0
    for block in routed.blocks():
        survey.add(block)
        done += len(block.failures)
        progress(done / survey.peak.size)
    return survey


def _of_ecmp(
    problem: Problem, design: Design, limits: Limits, faults: list[str], progress: Progress
) -> Evaluation:
    routed = ByEcmp(problem, design)
    survey, loads = _surveyed(problem, limits, routed, progress), intact_loads(problem, routed)
    strain, is_faulty = survey.strain.copy(), np.zeros(survey.peak.shape, bool)
    for situation, each in loads.items():
        sums = list(verdicts.sum_strains(problem, limits, situation, each))
        strain[situation] = max([strain[situation], *(value for value, _ in sums)])
        too_long = list(verdicts.ecmp_paths_too_long(problem, design, routed, situation))
        is_faulty[situation] = bool(too_long)
        faults += [text for value, text in sums if verdicts.is_over(value)] + too_long
    standing = Standing(strain, strain, survey.peak, is_faulty, is_faulty)
    costs = cost_of(problem, design, loads)
    return Evaluation(
        problem, design, routed, survey, standing, costs, violations=for_results(problem, faults)
    )


def _standing_of(problem: Problem, routed: LowestPeak, survey: Survey, faults: list[str]) -> Standing:
    """Also notes the supplies that are lost, and the path limits that cannot be kept."""
    strain, strain_bound, peak_bound = np.zeros((3, *survey.peak.shape))
    is_faulty, is_doubtful = np.zeros((2, *survey.peak.shape), bool)
    for situation, (peak, (search, _, factor), _, lost_supplies) in routed.entries.items():
        survey.lost[situation] += lost_supplies
        strain[situation] = factor * search.strain
        if not survey.limits.sums(situation):
            strain[situation] = min(strain[situation], survey.strain[situation])
        strain_bound[situation] = min(factor * search.bound, strain[situation])
        peak_bound[situation] = min(peak.factor * peak.search.bound, survey.peak[situation])
        is_doubtful[situation] = search.is_too_long
        if search.balance is not None and search.balance.breaks_path_limits:
            is_faulty[situation] = True
            names = listing([problem.demands.names[each] for each in search.balance.beyond_limits], most=4)
            faults.append(f"no routing keeps the path limits in {problem.describe(situation)}: see {names}")
    return Standing(strain, strain_bound, peak_bound, is_faulty, is_doubtful)
