"""What `solve` says about failures: how many there are, which set the links' sizes, and what is excused."""

from collections import defaultdict

import numpy as np
from rich.console import Console

from ndc.base.diagnostics import listing
from ndc.base.wording import amount, counted
from ndc.cli.terminal import print_table
from ndc.plan.sizing import REASONS, excused_traffic
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem

_MOST_ROWS = 6


def print_failures(out: Console, solution: Solution, has_loads: bool = True) -> None:
    problem = solution.problem
    if not problem.survive:
        return
    counts = np.bincount(problem.failures.statement, minlength=len(problem.failures.statements))
    rows = [
        (f"{count:,}", terms.place.text.split("#")[0].strip() or str(terms.place))
        for count, terms in zip(counts, problem.failures.statements)
    ]
    title = (
        f"{'To survive' if solution.plan is None else 'Survives'} {counted(len(problem.failures), 'failure')}"
    )
    print_table(out, title, (">", ""), rows)
    if has_loads and solution.plan is not None:
        _print_sizing(out, solution)
    if has_loads:
        print_excused(out, problem)


def _print_sizing(out: Console, solution: Solution) -> None:
    problem = solution.problem
    largest = {
        record["link"]: record for record in sorted(solution.sizing, key=lambda record: record["need"])
    }
    rows = []
    for record in sorted(largest.values(), key=lambda record: -record["need"]):
        when = [str(record["period"])] * (len(problem.periods) > 1)
        when += [record["scenario"]] * (len(problem.scenarios) > 1)
        figures = amount(record["need"]), amount(record["capacity"])
        rows.append((record["link"], *figures, record["failure"] or "none", ", ".join(when)))
    header = "link", ">needs", ">capacity", "failure", "when" * any(row[-1] for row in rows)
    print_table(out, "The failure that sets each link's size", header, rows, _MOST_ROWS)


def print_excused(out: Console, problem: Problem) -> None:
    """A row for each failure and reason, with the period and scenario in which it excuses the most."""
    worst: dict[tuple[int, int], tuple[float, list[int]]] = defaultdict(lambda: (0.0, []))
    excusing: set[int] = set()
    for intact, failure, demand, at_node in excused_traffic(problem):
        excusing.update(np.unique(failure).tolist())
        volume, key = problem.demands.volume[intact[:2]][demand], 2 * failure + at_node
        total = np.bincount(key, volume)
        # Only the largest of a situation can be among the largest of all.
        for each in np.argsort(-total, kind="stable")[: min(_MOST_ROWS, np.count_nonzero(total))].tolist():
            if total[each] > worst[divmod(each, 2)][0]:
                own = np.flatnonzero(key == each)
                worst[divmod(each, 2)] = (
                    total[each],
                    demand[own[np.argsort(-volume[own], kind="stable")]].tolist(),
                )
    rows = [
        (
            problem.failures.names[failure],
            amount(total),
            REASONS[at_node],
            listing((problem.demands.names[demand] for demand in demands), most=3),
        )
        for (failure, at_node), (total, demands) in sorted(worst.items(), key=lambda item: -item[1][0])
    ]
    title = f"Excused traffic, in {counted(len(excusing), 'failure')}" + ": the largest" * (
        len(excusing) > _MOST_ROWS
    )
    print_table(out, title, ("failure", ">volume", "why", "demands"), rows[:_MOST_ROWS])
