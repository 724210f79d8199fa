"""The findings of an evaluation or a comparison in words, for the terminal and the page alike."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from ndc.analysis.compare import Comparison, site_of
from ndc.analysis.evaluation.findings import Evaluation
from ndc.base.diagnostics import listing
from ndc.base.wording import amount, counted
from ndc.plan.messages import portable
from ndc.plan.records import Record
from ndc.problem.problem import INTACT, Problem
from ndc.reports.money import PARTS, TextTable, in_own_money, present_value

VERDICTS = {True: "holds", False: "does not hold", None: "undecided"}


def findings(evaluation: Evaluation) -> list[str]:
    """A headline that follows the verdict, and then a line for each further answer."""
    problem, survey = evaluation.problem, evaluation.survey
    peak = f"peak use {use(survey.peak[..., INTACT].max())}"
    if problem.survive:
        failed = survey.peak[..., :INTACT].max()
        peak += f" intact, and up to {use(failed)} under {counted(len(problem.failures), 'failure')}"
    if evaluation.holds is False and not survey.limits.capacity.any():
        peak = "no link has any capacity; 'ndc solve' finds a design, and --design evaluates it"
    lines = [_headline(evaluation), peak]
    if evaluation.peak_bound < evaluation.peak_utilization * (1 - 1e-4):
        lines.append(
            f"these are the best routings found; no routing has a peak below {use(evaluation.peak_bound)}"
        )
    factor, bound = evaluation.growth, evaluation.growth_bound or math.inf
    if factor is not None and factor < math.inf:
        verb = "may grow by a factor of" if factor >= 1 else "fits only up to a factor of"
        most = f" (at best {growth(bound)})" * (factor * (1 + 1e-3) < bound < math.inf)
        lines.append(f"all traffic {verb} {growth(factor)}{most}")
    if survey.excused.any():
        failures = counted(int(survey.excused.any(axis=(0, 1)).sum()), "failure")
        lines.append(f"up to {rough(survey.excused.max())} of traffic is excused, under {failures}")
    if evaluation.cost:
        parts = {PARTS.get(name, name): value for name, value in evaluation.costs.parts().items()}
        named = [
            f"{name} {amount(value)}" for name, value in parts.items() if abs(value) > 1e-12 * evaluation.cost
        ]
        doubt = ", on routings that are not proven the cheapest that fit" * (not evaluation.cost_is_exact)
        total = amount(evaluation.cost) + present_value(problem, " as a {}")
        lines.append(f"it costs {total}" + f" ({', '.join(named)})" * (len(named) > 1) + doubt)
    if evaluation.is_priced_apart:
        lines.append(
            "the loads are those of the lowest peak; the cost is that of a cheaper routing, with the priced loads"
        )
    return lines


def warning_lines(problem: Problem, warnings: Iterable[str]) -> list[str]:
    """The spec's warnings and these, each once. A page leaves out the source line that a terminal shows below."""
    lines = (text.partition("\n")[0] for text in portable(problem, (*problem.warnings, *warnings)))
    return list(dict.fromkeys(lines))


def comparison_headline(comparison: Comparison) -> list[str]:
    a, b = comparison.a, comparison.b
    change, sites = b.cost - a.cost, dict.fromkeys(map(site_of, comparison.differences))
    places = [
        "the network's own items" if noun == "network" else counted(count, noun)
        for noun, count in Counter(site.noun for site in sites).items()
    ]
    share = f" ({abs(change) / a.cost:.1%})" if a.cost else ""
    cost = f"B costs {amount(abs(change))}{share} {'more' if change > 0 else 'less'} than A"
    lines = [
        (cost if abs(change) > 1e-9 * a.cost else "both cost the same")
        + present_value(a.problem, ", as a {}")
        + (f"; they differ on {listing(places)}" if places else "; they build the same")
    ]
    for side, each in zip("AB", (a, b)):
        if not each.holds:
            lines.append(f"{side} {'is ' * (each.holds is None)}{VERDICTS[each.holds]}: {_headline(each)}")
    if not (a.cost_is_exact and b.cost_is_exact):
        lines.append("unit and load costs are of routings that are not proven the cheapest that fit")
    return lines


def comparison_tables(comparison: Comparison) -> list[TextTable]:
    """The tables of a comparison, each as its title, header and rows."""

    def figures(label: object, record: Record) -> Sequence[str]:
        return str(label), amount(record["a"]), amount(record["b"]), signed(record["difference"])

    a, b, header = comparison.a, comparison.b, (">A", ">B", ">B - A")
    designs: list[Sequence[str]] = [
        (side, name, VERDICTS[each.holds], use(each.peak_utilization), growth(each.growth))
        for side, name, each in zip("AB", comparison.names, (a, b))
    ]
    parts = [each for each in comparison.costs if abs(each["a"]) + abs(each["b"]) > 1e-12 * (a.cost + b.cost)]
    tables: list[TextTable] = [
        ("Designs", ("", "file", "verdict", ">peak use", ">growth factor"), designs),
        (
            "Cost" + present_value(a.problem, ", as a {}"),
            ("part", *header),
            [figures(PARTS.get(each["part"], each["part"]), each) for each in parts],
        ),
    ]
    if len(comparison.periods) > 1:
        tables.append(
            (
                ("Spend" if len(a.problem.items) else "Build cost") + in_own_money(a.problem),
                ("period", *header),
                [figures(each["period"], each) for each in comparison.periods],
            )
        )
    if comparison.items:
        keys = "ordered_a", "ordered_b", "in_service_a", "in_service_b"
        rows: list[Sequence[str]] = [
            (
                each["item"],
                str(each["period"]),
                *(amount(each[key]) for key in keys),
                signed(each["difference"]),
            )
            for each in comparison.items
        ]
        columns = "item", "period", ">A orders", ">B orders", ">A has", ">B has", ">spend, B - A"
        tables.append(("Items" + in_own_money(a.problem), columns, rows))
    return tables


def signed(value: float) -> str:
    return ("+" if value > 0 else "") + amount(value)


def use(share: float) -> str:
    return "no capacity" if share == math.inf else f"{share:.1%}"


def growth(factor: float | None) -> str:
    """The growth that fits, in words. It is rounded down, so that traffic of that size does fit."""
    if factor is None or factor in (0, math.inf):
        return amount(factor)
    unit = 10.0 ** (math.floor(math.log10(factor)) - 2)
    return amount(math.floor(factor / unit * (1 + 1e-7)) * unit)


def rough(value: float) -> str:
    return amount(float(f"{value:.4g}") if abs(value) < 1000 else round(value))


def _headline(evaluation: Evaluation) -> str:
    problem, survey = evaluation.problem, evaluation.survey
    if evaluation.holds:
        return "all traffic is carried within the limits"
    if evaluation.holds is None:
        situations = counted(int(evaluation.undecided.sum()), "situation")
        return f"no routing that fits was found for {situations}, but one may exist; raise --time-limit"
    over, causes = [each for each in evaluation.links if each["runs_out"] is not None], []
    if count := len({each["link"] for each in over}):
        since = f", the first in period {min(each['runs_out'] for each in over)}" * (len(problem.periods) > 1)
        causes.append(f"{counted(count, 'link')} over the limit{since}")
    if survey.lost.any():
        causes.append(f"up to {rough(survey.lost.max())} of traffic lost")
    if evaluation.violations:
        causes.append(f"{counted(len(evaluation.violations), 'rule')} missed")
    return "; ".join(causes)
