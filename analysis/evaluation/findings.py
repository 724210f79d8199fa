"""What an evaluation found: the loads in every situation, what is over or lost, when the design runs out, and what it costs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ndc.analysis.evaluation import records
from ndc.analysis.evaluation.limits import ratio
from ndc.analysis.evaluation.routed import Routed
from ndc.analysis.evaluation.survey import Survey
from ndc.base.arrays import Bools, Floats
from ndc.base.audience import as_html
from ndc.base.json_text import json_text
from ndc.plan.cost import Cost
from ndc.plan.loads import Loads
from ndc.plan.plan import Design
from ndc.plan.records import Record, channel_labels, equipment_records
from ndc.plan.sizing import load_records
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation

FORMAT = "ndc-evaluation/1"


@dataclass(frozen=True, eq=False)
class RoutingBounds:
    """For each situation (S×T×(F+1), INTACT last): what is known of the best that any routing can do."""

    strain: Floats
    """The lowest strain (load over what is allowed) of the routings that were found."""
    strain_bound: Floats
    peak_bound: Floats
    breaks_path_limits: Bools
    """Where it is proven that no routing keeps the path limits."""
    may_break_path_limits: Bools
    """Where no routing within the path limits was found, though one may exist."""


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Whether a design holds. A notebook shows its findings and map.

    - `holds`: True, False, or None if no routing that fits was found but one may exist.
    - `peak_utilization`: the highest load over capacity. No routing has less than `peak_bound`.
    - `growth`: the factor on all traffic at which the first limit is reached. No routing allows more than `growth_bound`.
      Both are None if traffic is lost.
    - `cost`, a present value under a `discount`; and `cost_is_exact`: whether its routing is proven the cheapest that fits.
    - `violations`: sentences on the budgets, rules and path limits that are missed.
    - `periods`, `situations`, `links`, `loads`, `overloads`, `unrouted`, `equipment`: records, as in `ndc evaluate --json`.
    - `warnings`: those of the spec and of the design. `to_json()`
    """

    problem: Problem
    design: Design
    routed: Routed
    survey: Survey
    bounds: RoutingBounds
    costs: Cost
    cost_is_exact: bool = True
    """False if the operating costs are those of a routing that is not proven the cheapest that fits."""
    violations: tuple[str, ...] = ()
    """What fails apart from single links' loads and lost traffic: budgets, sums of loads, path limits."""
    warnings: tuple[str, ...] = ()
    priced: Mapping[Situation, Loads] = field(default_factory=dict)
    """The loads on which the operating costs are charged, where a separate, cheapest routing gives them."""

    def _repr_html_(self) -> str | None:
        return as_html(self)

    def __repr__(self) -> str:
        return f"<Evaluation holds={self.holds}: peak utilization {self.peak_utilization:.1%}>"

    @cached_property
    def fails(self) -> Bools:
        """For each situation, whether the design is proven not to hold."""
        return (
            (self.survey.lost > 0)
            | (self.bounds.strain_bound > 1 + TOLERANCE)
            | self.bounds.breaks_path_limits
        )

    @cached_property
    def undecided(self) -> Bools:
        """For each situation, whether no routing that fits was found, though one may exist."""
        return ~self.fails & ((self.bounds.strain > 1 + TOLERANCE) | self.bounds.may_break_path_limits)

    @property
    def holds(self) -> bool | None:
        """None if a routing that fits was not found, but may exist."""
        return False if self.violations or self.fails.any() else None if self.undecided.any() else True

    @property
    def peak_utilization(self) -> float:
        return float(self.survey.peak.max())

    @property
    def peak_bound(self) -> float:
        """A lower bound on the peak utilization of any routing."""
        return float(self.bounds.peak_bound.max())

    @property
    def growth(self) -> float | None:
        """The factor on all traffic at which the first limit on a load is reached."""
        return _growth(self.bounds.strain, self.survey.lost)

    @property
    def growth_bound(self) -> float | None:
        """An upper bound on `growth` under any routing."""
        return _growth(self.bounds.strain_bound, self.survey.lost)

    @property
    def cost(self) -> float:
        return self.costs.total

    @cached_property
    def priced_load(self) -> Floats:
        """S×T×C: the loads that are paid for. The cheapest routing need not be that of the lowest peak."""
        load = self.survey.channels.nominal.copy()
        for situation, each in self.priced.items():
            load[situation[:2]] = each.nominal
        return load

    @property
    def is_priced_apart(self) -> bool:
        """Whether the costs are charged on another routing than the one whose peaks are shown."""
        shown = self.survey.channels.nominal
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
                    "peak_bound": min(float(self.bounds.peak_bound[each]), peak),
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
        is_over = survey.channel_strain.max(axis=0) > 1 + TOLERANCE
        return [
            {
                "period": period,
                "holds": False if self.fails[:, t].any() else None if self.undecided[:, t].any() else True,
                "peak_intact": float(survey.peak[:, t, INTACT].max()),
                "peak_utilization": float(survey.peak[:, t].max()),
                "links_over": len(np.unique(self.problem.arcs.channel_link[is_over[t]])),
                "lost": float(survey.lost[:, t].max()),
                "growth": _growth(self.bounds.strain[:, t], survey.lost[:, t]),
                "spend": float(self.costs.spend[t]),
            }
            for t, period in enumerate(self.problem.periods)
        ]

    @cached_property
    def loads(self) -> list[Record]:
        return load_records(self.problem, self.design, self.survey.channels, priced_load=self.priced_load)

    @cached_property
    def links(self) -> list[Record]:
        return records.link_records(self.survey)

    @cached_property
    def overloads(self) -> list[Record]:
        return records.overload_records(self.survey)

    @cached_property
    def unrouted(self) -> list[Record]:
        return records.unrouted_records(self.survey)

    @cached_property
    def equipment(self) -> list[Record]:
        return equipment_records(self.problem, self.design)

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
        names = "periods", "situations", "links", "loads", "overloads", "unrouted", "equipment"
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
        return json_text(head | tables)


def _growth(strain: Floats, lost: Floats) -> float | None:
    """The factor by which traffic can grow. None if some is lost, since no factor helps traffic without a path."""
    return None if lost.any() else float(ratio(1.0, strain.max()))
