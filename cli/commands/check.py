"""`ndc check`"""

import dataclasses
from collections import defaultdict
from pathlib import Path

import click
from rich.console import Console
from rich.text import Text

import ndc
from ndc.analysis.check import Check
from ndc.base.diagnostics import printable
from ndc.base.wording import counted
from ndc.cli import options
from ndc.cli.terminal import console, print_table
from ndc.plan.messages import portable


@click.command(
    epilog="\b\nExamples:\n  ndc check network.nd --set horizon=10\n  ndc check network.nd --strict"
)
@options.spec
@options.params
@options.formulation
@options.nominal
@options.strict
@options.as_json
@click.pass_context
def command(
    context: click.Context,
    spec: Path,
    params: dict[str, str],
    formulation: str | None,
    nominal: bool,
    as_json: bool,
) -> None:
    """Read SPEC, and say what it holds, what nothing reads, how large its model is and which methods apply."""
    problem = options.load_problem(spec, params, nominal)
    found = ndc.check(problem, formulation=formulation)
    if as_json:
        options.echo_json(dataclasses.asdict(found) | {"warnings": portable(problem, problem.warnings)})
    else:
        _print(console(), spec, found)
    if found.infeasible:
        context.exit(1)


def _print(out: Console, spec: Path, found: Check) -> None:
    counts = [
        counted(count, noun[:-1]) for noun, count in found.counts.items() if count or noun != "failures"
    ]
    out.print(Text.assemble((printable(str(spec)), "bold"), f": {', '.join(counts)}"))
    print_table(out, "Spec", ("", ""), [(each["feature"], each["description"]) for each in found.features])
    _print_unread(out, found)
    _print_model(out, found)
    if found.export_obstacle:
        print_table(out, "Cannot be exported", ("",), [(found.export_obstacle,)])
    print_table(out, "Methods that apply", ("",), [(", ".join(found.methods),)])
    if found.infeasible:
        reason = "\n".join(map(printable, found.infeasible.split("\n")))
        out.print(Text.assemble(("\ninfeasible", "bold red"), f": {reason}"))


def _print_unread(out: Console, found: Check) -> None:
    names = defaultdict(list)
    for each in found.unread:
        what = f"{each['form']}s" + (f" of {each['of']}s" if each["of"] else "")
        names[Path(each["file"]).name, what].append(each["name"])
    print_table(out, "Never read", ("", "", ""), [(*key, ", ".join(each)) for key, each in names.items()])


def _print_model(out: Console, found: Check) -> None:
    if found.model_obstacle:
        print_table(out, "Model", ("",), [(found.model_obstacle,)])
        return
    rows = sum(each["size"] for each in found.model if each["kind"] == "rows")
    variables = sum(each["size"] for each in found.model) - rows
    totals = counted(variables, "variable"), counted(rows, "row"), counted(found.coefficients, "coefficient")
    families = [(each["family"], f"{each['size']:,}", each["kind"]) for each in found.model]
    print_table(out, f"Model: {', '.join(totals)}", ("", ">", ""), families)
