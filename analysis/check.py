"""What a spec holds, how large its model is and which methods apply, without solving it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.wording import amount, counted
from ndc.compiler.formulation import Formulation, is_aggregated, linear_obstacle
from ndc.compiler.size import ModelTooLarge, coefficient_count, situation_count
from ndc.engine.diagnosis.reach import unreachable_demand
from ndc.heuristics.catalogue import METHODS
from ndc.problem.problem import Problem
from ndc.problem.rules import ALL_PERIODS
from ndc.problem.transforms.headroom import with_headroom_folded_in

Records = list[dict[str, Any]]

_MOST_TO_BUILD = 10_000_000
"""The most coefficients of a model that is built to count them exactly. A larger one would take too long."""


@dataclass(frozen=True)
class Check:
    """What a spec holds.

    - `counts`: a dictionary of the numbers of nodes, links, demands, periods, scenarios and failures.
    - `features`: records of `feature` and `description`.
    - `unread`: records of what nothing reads, with its `form`, `name`, `of`, `file` and `line`.
    - `model`: records of `family`, `size` and `kind`; and the number of its `coefficients`. If the model is too
      large to build, `model_obstacle` says so, there are no records, and the number is an estimate.
    - `methods`: the names of those that apply.
    - `export_obstacle`: why it cannot be exported, or None.
    - `infeasible`: why it has no design, if that shows without solving; or None.
    - `warnings`
    """

    counts: dict[str, int]  # of nodes, links, demands, periods, scenarios and failures
    features: Records  # feature, description
    unread: Records  # form, name, of, file, line
    model: Records  # family, size, kind
    coefficients: int
    model_obstacle: str | None  # why it was not built
    methods: list[str]
    export_obstacle: str | None
    infeasible: str | None  # why, if that shows without solving
    warnings: list[str]


def check(problem: Problem, formulation: str | None = None) -> Check:
    names = {"nodes": problem.nodes.names, "links": problem.links.names, "demands": problem.demands.names}
    others = {"periods": problem.periods, "scenarios": problem.scenarios, "failures": problem.failures.names}
    model, coefficients, obstacle = _model(problem, formulation)
    return Check(
        counts={
            **{noun: len(each) for noun, each in names.items()},
            **{noun: len(each) for noun, each in others.items()},
        },
        features=[{"feature": name, "description": text} for name, text in _features(problem)],
        unread=[
            {"form": form, "name": name, "of": of or None, "file": place.file, "line": place.line or None}
            for form, name, of, place in problem.unread
        ],
        model=model,
        coefficients=coefficients,
        model_obstacle=obstacle,
        methods=_methods(problem),
        export_obstacle=linear_obstacle(problem),
        infeasible=unreachable_demand(problem),
        warnings=list(problem.warnings),
    )


def _methods(problem: Problem) -> list[str]:
    folded = with_headroom_folded_in(problem)
    return ["auto", *(name for name, method in METHODS.items() if method.obstacle(folded) is None)]


def _features(problem: Problem) -> list[tuple[str, str]]:
    parameter = problem.objective.parameter
    objectives = {
        "cvar": f"cvar({100 * parameter:g}%) cost",
        "semideviation": f"expected cost + {parameter:g} * semideviation",
    }
    traffic = problem.demands.volume.sum(axis=2) + problem.nodes.supply.clip(min=0).sum(axis=2)
    features = [("traffic", f"{_span(traffic)} in all"), ("routing", _routing(problem))]
    if problem.uncertainty:
        features.append(("uncertainty", problem.uncertainty.summary))
    features += [("item", _item(problem, kind)) for kind in range(len(problem.items.kinds))]
    if problem.rules:
        over_periods = sum(bool((rule.period == ALL_PERIODS).any()) for rule in problem.rules)
        features.append(
            (
                "rules",
                counted(len(problem.rules), "rule")
                + f", {over_periods} over all periods" * bool(over_periods),
            )
        )
    for each in problem.path_limits:
        is_limited = np.isfinite(each.limit)
        demands = counted(int(is_limited.any(axis=(0, 1)).sum()), "demand")
        limit = f" to {_span(each.limit[is_limited])}" if is_limited.any() else ""
        features.append(("path limit", f"line {each.place.line}: keeps {demands}{limit}"))
    features += [("survive", _survival(problem, index)) for index in range(len(problem.failures.statements))]
    if problem.discount:
        features.append(("discount", f"{100 * problem.discount:g}% a period"))
    measure = problem.objective.measure
    return [*features, ("minimize", objectives.get(measure, f"{measure} cost"))]


def _span(values: Floats | Ints, unit: str = "") -> str:
    return " to ".join(dict.fromkeys(amount(float(end)) + unit for end in (values.min(), values.max())))


def _item(problem: Problem, kind: int) -> str:
    items = problem.items
    own, noun = items.kind == kind, items.nouns[kind]
    sites = "the network" if noun == "network" and own.any() else counted(int(own.sum()), noun)
    parts = [f"{items.kinds[kind]} for {sites}"]
    parts += [f"size {_span(items.size[own])}"] if items.size[own].any() else []
    for word, prices in ("cost", items.cost), ("rent", items.rent), ("penalty", items.penalty):
        if prices[:, own].any():
            parts.append(f"{word} {_span(prices[:, own] * problem.compounding[:, None])}")
    if np.isfinite(items.at_most[:, own]).any():
        parts.append(f"at most {_span(items.at_most[:, own])}")
    parts += [f"{amount(items.existing[own].sum())} existing"] if items.existing[own].any() else []
    parts += [f"lead time {_span(items.lead_time[own])}"] if items.lead_time[own].any() else []
    return ", ".join(parts + ["continuous"] * bool(items.continuous[own].any()))


def _routing(problem: Problem) -> str:
    if problem.metric is not None:
        return f"ecmp, with metrics of {_span(problem.metric)}"
    paths = "all paths" if problem.paths is None else counted(len(problem.paths), "candidate path")
    return f"{problem.routing} over {paths}" + ", with supplies" * problem.has_supplies


def _survival(problem: Problem, statement: int) -> str:
    failures, terms = problem.failures, problem.failures.statements[statement]
    own = failures.statement == statement
    sizes = {"link": failures.links.lengths[own], "node": failures.nodes.lengths[own]}
    down = [
        f"{_span(size)} {noun}{'s' * bool(size.max() > 1 or size.min() < 1)}"
        for noun, size in sizes.items()
        if size.any()
    ]
    parts = [counted(int(own.sum()), "failure") + (f" of {' and '.join(down)}" if down else "")]
    carry = np.array([terms.supply_carry]) if problem.has_supplies else terms.carry
    for key, shares in (("carry", carry), ("utilization", terms.utilization)):
        if (shares != 1).any():
            parts.append(f"{key} {_span(100 * shares, '%')}")
    parts += ["what is cut off is excused"] * terms.drop_cut_off
    return f"line {terms.place.line}: {', '.join(parts)}"


def _model(problem: Problem, formulation: str | None) -> tuple[Records, int, str | None]:
    situations = situation_count(problem)
    estimate = 0
    try:
        estimate = coefficient_count(problem, situations, is_aggregated(problem, formulation, situations))
        if estimate > _MOST_TO_BUILD:
            return [], estimate, f"about {estimate:,} coefficients, too many to build just for counting"
        program = Formulation(problem, formulation=formulation).program
    except ModelTooLarge as error:
        return [], estimate, error.cause
    kinds = [
        (family, "integer variables" if program.integer[family.first] else "variables")
        for family in program.variables
    ]
    families = [{"family": family.name, "size": int(family.size), "kind": kind} for family, kind in kinds]
    families += [{"family": family.name, "size": int(family.size), "kind": "rows"} for family in program.rows]
    return families, int(program.matrix.nnz), None
