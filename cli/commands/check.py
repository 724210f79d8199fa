"""`ndc check`"""

from pathlib import Path

import click
from rich.console import Console
from rich.text import Text

from ndc.cli import options
from ndc.cli.terminal import amount, console, counted, print_table
from ndc.compiler.formulation import Formulation, is_aggregated, linear_obstacle
from ndc.compiler.size import coefficient_count
from ndc.dsl.diagnostics import printable
from ndc.dsl.headroom import with_headroom_folded_in
from ndc.dsl.problem import Problem
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.diagnosis.reach import unreachable_demand

_MOST_TO_BUILD = 10_000_000


@click.command(epilog="\b\nExample:\n  ndc check network.nd --set horizon=10")
@options.spec
@options.params
@options.formulation
@options.nominal
@click.pass_context
def command(
    context: click.Context, spec: Path, params: dict[str, str], formulation: str | None, nominal: bool
) -> None:
    """Read SPEC, and say what it holds, how large its model is and which methods apply."""
    problem = options.load_problem(spec, params, nominal)
    out = console()
    sizes = {"node": problem.nodes.names, "link": problem.links.names, "demand": problem.demands.names}
    counts = [counted(len(names), noun) for noun, names in sizes.items()]
    counts += [counted(len(problem.periods), "period"), counted(len(problem.scenarios), "scenario")]
    out.print(Text.assemble((printable(str(spec)), "bold"), f": {', '.join(counts)}"))
    print_table(out, "Spec", ("", ""), _features(problem))
    _print_model(out, problem, formulation)
    applicable = [
        name for name, method in METHODS.items() if method.obstacle(with_headroom_folded_in(problem)) is None
    ]
    print_table(out, "Methods that apply", ("",), [(", ".join(["auto", *applicable]),)])
    if reason := unreachable_demand(problem):
        out.print(Text.assemble(("\ninfeasible", "bold red"), f": {printable(reason)}"))
        context.exit(1)


def _features(problem: Problem) -> list[tuple[str, str]]:
    paths = "all paths" if problem.paths is None else counted(len(problem.paths), "candidate path")
    parameter = problem.objective.parameter
    objectives = {
        "cvar": f"cvar({100 * parameter:g}%) cost",
        "semideviation": f"expected cost + {parameter:g} * semideviation",
    }
    traffic = problem.demands.volume.sum(axis=2) + problem.nodes.supply.clip(min=0).sum(axis=2)
    features = {
        "traffic": " to ".join(dict.fromkeys(map(amount, (traffic.min(), traffic.max())))) + " in all",
        "routing": f"{problem.routing} over {paths}" + ", with supplies" * problem.has_supplies,
        "uncertainty": problem.uncertainty and counted(len(problem.uncertainty.sign), "band"),
        "rules": problem.rules and counted(len(problem.rules), "rule"),
        "survive": problem.survive and "any link",
        "minimize": objectives.get(problem.objective.measure, f"{problem.objective.measure} cost"),
    }
    return [(name, str(text)) for name, text in features.items() if text]


def _print_model(out: Console, problem: Problem, formulation: str | None) -> None:
    situation_count = len(problem.situations())
    estimate = coefficient_count(
        problem, situation_count, is_aggregated(problem, formulation, situation_count)
    )
    if estimate > _MOST_TO_BUILD:
        print_table(
            out, "Model", ("",), [(f"about {estimate:,} coefficients, too many to build just for counting",)]
        )
    else:
        program = Formulation(problem, formulation=formulation).program
        rows = [
            (
                family.name,
                f"{family.size:,}",
                "integer variables" if program.integer[family.first] else "variables",
            )
            for family in program.variables
        ]
        rows += [(family.name, f"{family.size:,}", "rows") for family in program.rows]
        totals = counted(len(program.cost), "variable"), counted(len(program.row_lower), "row")
        print_table(
            out,
            f"Model: {', '.join(totals)}, {counted(program.matrix.nnz, 'coefficient')}",
            ("", ">", ""),
            rows,
        )
    if obstacle := linear_obstacle(problem):
        print_table(out, "Cannot be exported", ("",), [(obstacle,)])
