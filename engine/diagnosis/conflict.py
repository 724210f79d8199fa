"""A small set of rules that no design can meet, by Junker's QuickXplain: first over rules, then their rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ndc.base.diagnostics import listing
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Family
from ndc.engine.diagnosis.feasibility import fits, formulated, is_feasible
from ndc.engine.diagnosis.wording import quoted
from ndc.heuristics.search import Search
from ndc.problem.problem import Problem, Situation

Item = TypeVar("Item")


def conflicting_rules(problem: Problem, search: Search) -> str | None:
    """For a spec that is known to be infeasible. Rules are dropped only where the rest is proven to conflict."""
    silent = replace(
        problem,
        demands=replace(problem.demands, volume=0 * problem.demands.volume),
        nodes=replace(problem.nodes, supply=0 * problem.nodes.supply),
    ).nominal()
    intact = problem.intact_situations()
    if fits(silent, intact, search) is False:
        return _narrowed(formulated(silent, intact), ", even without traffic", search)
    if not problem.survive or fits(problem, intact, search) is False:
        condition = " and carry the traffic" + " within its path limits" * bool(problem.path_limits)
        return _narrowed(formulated(problem, intact), condition, search)
    phase = search.within(search.remaining / 2)
    fatal = conflicting_situations(problem, intact, problem.situations()[len(intact) :], phase)
    names = list(dict.fromkeys(problem.failures.names[each.failure] for each in fatal))
    condition = f" and survive the failure{'s' * (len(names) > 1)} of {listing(names, most=6)}"
    return _narrowed(formulated(problem, intact + fatal), condition, search)


def conflicting_situations(
    problem: Problem, kept: list[Situation], doubtful: list[Situation], search: Search
) -> list[Situation]:
    """Few of the doubtful ones that no design suits together with those kept, given that none suits all."""
    return minimal_conflict(
        doubtful, lambda some: bool(kept + some) and fits(problem, kept + some, search) is False
    )


def minimal_conflict(items: Sequence[Item], conflicts: Callable[[list[Item]], bool]) -> list[Item]:
    """Of items that conflict, a subset that still does, and from which none can be left out."""

    def needed(kept: list[Item], doubtful: list[Item], has_grown: bool) -> list[Item]:
        if has_grown and conflicts(kept):
            return []
        if len(doubtful) <= 1:
            return doubtful
        first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
        of_second = needed(kept + first, second, True)
        return needed(kept + of_second, first, bool(of_second)) + of_second

    return needed([], list(items), True)


def _narrowed(formulation: Formulation, condition: str, search: Search) -> str | None:
    program, problem = formulation.program, formulation.problem
    by_name = {family.name: family for family in program.rows}
    families = {
        rule: by_name[f"rule{number}"]
        for number, rule in enumerate(problem.rules, 1)
        if f"rule{number}" in by_name
    }
    rows = {rule: list(range(family.first, family.first + family.size)) for rule, family in families.items()}
    answers: list[bool | None] = []

    def conflicts(kept: list[int]) -> bool:
        dropped = np.setdiff1d(np.array([row for each in rows.values() for row in each], int), kept)
        lower, upper = program.row_lower.copy(), program.row_upper.copy()
        lower[dropped], upper[dropped] = -np.inf, np.inf
        answers.append(is_feasible(replace(program, row_lower=lower, row_upper=upper), search))
        return answers[-1] is False

    rules = minimal_conflict(list(rows), lambda kept: conflicts([row for rule in kept for row in rows[rule]]))
    if not rules:
        return None
    is_minimal = None not in answers
    needed = minimal_conflict([row for rule in rules for row in rows[rule]], conflicts)
    lines = [f"no design can meet {'this rule' if len(rules) == 1 else 'these rules together'}{condition}"]
    for rule in rules:
        lines.append(quoted(rule.place))
        own = [row - families[rule].first for row in needed if row in rows[rule]]
        if own and len(own) < len(rows[rule]):
            lines.append(f"    already {_scope(formulation, families[rule], own)}")
    if not is_minimal:
        lines.append("  the time ran out before each of them was shown to be part of the conflict")
    return "\n".join(lines)


def _scope(formulation: Formulation, family: Family, members: list[int]) -> str:
    """The sites, periods and scenarios of some of a rule's rows."""
    problem, axes = formulation.problem, formulation.model.axes
    wording = [
        (axes.channel, "for link", problem.channel_name),
        (axes.period, "in period", lambda period: str(problem.periods[period])),
        (axes.scenario, "in scenario", problem.scenarios.__getitem__),
    ]
    phrases = []
    for axis, index in zip(family.axes, family.index):
        at_site = f"for {axis.name}", [str(label[0]) for label in axis.labels].__getitem__
        words, name = next(((words, name) for known, words, name in wording if known is axis), at_site)
        if len(np.unique(index)) > 1:
            names = [name(position) for position in np.unique(index[members])]
            phrases.append(f"{words}{'s' * (len(names) > 1)} {listing(names)}")
    return ", ".join(phrases)
