"""A solution on one screen: status, costs, what to build when, and the fullest links."""

import numpy as np
from rich.console import Console
from rich.text import Text

from ndc.base.diagnostics import listing, printable
from ndc.base.wording import amount, counted, percent
from ndc.cli.failure_summary import print_failures
from ndc.cli.terminal import print_table
from ndc.plan.bill_of_materials import Bill
from ndc.plan.cost import Cost
from ndc.plan.item_steps import Site, item_steps
from ndc.plan.peaks import Peaks
from ndc.plan.plan import Design, Plan
from ndc.plan.records import switches
from ndc.plan.solution import Solution
from ndc.problem.problem import INTACT, Problem
from ndc.reports.materials import bill_by_kind
from ndc.reports.money import PARTS, present_value, spend_table

_COLOURS = {
    "optimal": "bold green",
    "feasible": "bold green",
    "infeasible": "bold red",
    "unknown": "bold yellow",
}
_MOST_STEPS = 16
_MOST_ROWS = 12
_MOST_PERIOD_COLUMNS = 10
_FULLEST = 5


def print_solution(out: Console, solution: Solution, has_loads: bool = True) -> None:
    headline = Text(solution.status, _COLOURS[solution.status])
    if solution.plan is None or solution.cost is None:
        first, *rest = (solution.message or "").split("\n")
        out.print(Text.assemble(headline, f": {printable(first)}"))
        for line in rest:
            out.print(printable(line))
        if solution.bound is not None:
            out.print(f"  bound  {amount(solution.bound)}")
        print_failures(out, solution)
        return
    out.print(
        Text.assemble(
            headline, f": a verified design, found by {solution.method}; {solution.seconds:.1f} s in all"
        )
    )
    figures = {
        "objective": amount(solution.objective),
        "bound": amount(solution.bound),
        "gap": percent(solution.gap),
    }
    for name, figure in figures.items():
        remark = present_value(solution.problem, "  {}") * (name == "objective")
        out.print(f"  {name:<9}  {figure:>{max(map(len, figures.values()))}}{remark}")
    print_costs(out, solution.problem, solution.cost)
    _print_steps(out, solution.problem, solution.plan, solution.cost)
    print_bill(out, solution.problem, solution.plan.design)
    if has_loads:
        _print_fullest(out, solution.problem, solution.plan, solution.peaks)
    print_failures(out, solution, has_loads)
    if not has_loads:
        out.print("\nThere was no time left to list the loads. 'ndc report' shows those of a saved solution.")


def print_costs(out: Console, problem: Problem, cost: Cost) -> None:
    names = {**PARTS, "risk": f"risk ({problem.objective.measure})"}
    parts = [
        (names.get(part, part), amount(value))
        for part, value in cost.parts().items()
        if abs(value) > 1e-12 * cost.total
    ]
    print_table(out, "Cost" + present_value(problem, ", as a {}"), ("", ">"), parts)
    print_spend(out, problem, cost)
    if len(problem.scenarios) > 1 and problem.has_operating_costs:
        rows = [
            (
                problem.scenarios[scenario],
                percent(problem.probability[scenario]),
                amount(cost.operating[scenario]),
            )
            for scenario in np.argsort(-cost.operating, kind="stable")
        ]
        title = "Operating cost" + present_value(problem, ", as a {}")
        title += f": expected {amount(cost.expected)}, risk term {amount(cost.risk)}"
        print_table(out, title, ("scenario", ">probability", ">cost"), rows, _MOST_ROWS)


def print_spend(out: Console, problem: Problem, cost: Cost) -> None:
    """Each period's costs, if rents or a discount keep the list of purchases from telling them."""
    if len(problem.periods) > 1 and (len(problem.items) or problem.discount) and cost.total:
        print_table(out, *spend_table(problem, cost), _MOST_STEPS)


def print_bill(out: Console, problem: Problem, design: Design) -> None:
    print_table(out, *bill_by_kind(problem, Bill.of(problem, design), _MOST_PERIOD_COLUMNS))


def _print_steps(out: Console, problem: Problem, plan: Plan, cost: Cost) -> None:
    links, design = problem.links, plan.design
    change = switches(problem, design)
    steps = np.argwhere((change != 0) | design.buy.any(axis=2))
    if len(steps) <= _MOST_STEPS:
        actions = {}
        for period, link in steps.tolist():
            sizes = zip(design.buy[period, link], links.module_size[link])
            bought = listing(f"{count} x {amount(size)}" for count, size in sizes if count)
            switch = {1: "open", -1: "close"}.get(change[period, link], "")
            actions[period, Site("link", links.names[link])] = [switch, bought and f"buy {bought}"]
        of_items = item_steps(problem, Bill.of(problem, design))
        # Too many orders to list are left to the bill of materials.
        has_room = len(actions | of_items) <= _MOST_STEPS
        for step, words in of_items.items() if has_room else ():
            actions.setdefault(step, []).extend(words)
        rows = [
            (str(problem.periods[period]), str(site), ", ".join(filter(None, actions[period, site])))
            for period, site in sorted(actions, key=lambda step: step[0])
        ]
        header = "period", "at" if len(problem.items) else "link", "action"
        print_table(out, "Build" if has_room else "Build, apart from items", header, rows)
        return
    added = (design.buy * links.module_size).sum(axis=2)
    columns = {
        ">opened": (change > 0).sum(axis=1),
        ">closed": (change < 0).sum(axis=1),
        ">modules": design.buy.sum(axis=(1, 2)),
        ">capacity added": added.sum(axis=1),
        ">spend": cost.spend,
    }
    if len(problem.items) or problem.discount:
        del columns[">spend"]  # It has a table of its own.
    columns = {name: values for name, values in columns.items() if values.any()}
    table = []
    for period, number in enumerate(problem.periods):
        size = added[period] + np.abs(change[period]) * (not added.any())
        largest = [links.names[link] for link in np.argsort(-size, kind="stable")[:2] if size[link]]
        table.append(
            (str(number), *(amount(values[period]) for values in columns.values()), ", ".join(largest))
        )
    title = f"Build: {counted(len(steps), 'step')}, which -o saves in full"
    print_table(out, title, ("period", *columns, "largest" if added.any() else "such as"), table, _MOST_STEPS)


def _print_fullest(out: Console, problem: Problem, plan: Plan, peaks: Peaks) -> None:
    installed = np.broadcast_to(
        plan.design.installed(problem)[:, problem.arcs.channel_link], peaks.worst.shape
    )
    utilization = np.divide(peaks.worst, installed, out=np.zeros_like(peaks.worst), where=installed > 0)
    rows = []
    for channel in np.argsort(-utilization.max(axis=(0, 1)), kind="stable")[:_FULLEST]:
        scenario, period = divmod(int(utilization[..., channel].argmax()), len(problem.periods))
        if utilization[cell := (scenario, period, channel)] > 0:
            when = [str(problem.periods[period])] * (len(problem.periods) > 1)
            when += [problem.scenarios[scenario]] * (len(problem.scenarios) > 1)
            if peaks.worst_failure[cell] != INTACT:
                when.append(f"{problem.failures.names[peaks.worst_failure[cell]]} failed")
            figures = amount(peaks.worst[cell]), amount(installed[cell]), f"{utilization[cell]:.1%}"
            rows.append((problem.channel_name(channel), *figures, ", ".join(when)))
    kind = ">load" if problem.uncertainty is None else ">worst-case load"
    print_table(
        out,
        "Fullest links",
        ("link", kind, ">capacity", ">used", "when" * any(row[-1] for row in rows)),
        rows,
    )
