"""`ndc verify`"""

import sys
from pathlib import Path

import click
from rich.text import Text

import ndc
from ndc.base.wording import amount, counted
from ndc.cli import options
from ndc.cli.summary import print_costs
from ndc.cli.terminal import console, print_table
from ndc.plan.messages import portable
from ndc.plan.verify.verifier import Verdict
from ndc.problem.problem import Problem

_MOST_SHOWN = 50
_EXAMPLES = """\b
Examples:
  ndc verify network.nd design.json
  ndc verify network.nd cbc.sol -o design.json"""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("solution", type=options.FILE)
@options.params
@options.nominal
@click.option("-o", "--output", type=options.FILE, help="If it passes, save it as a solution file of ours.")
@options.as_json
@options.force
@options.strict
def command(
    spec: Path,
    solution: Path,
    params: dict[str, str],
    nominal: bool,
    output: Path | None,
    as_json: bool,
    force: bool,
) -> None:
    """Check SOLUTION against SPEC and recompute its cost.

    SOLUTION is a file of ours, or the one that a solver wrote for an export.
    """
    problem = options.load_problem(spec, params, nominal)
    with options.listening():
        verdict = ndc.verify(problem, solution, output=output, force=force)
    if as_json:
        found = {
            "ok": verdict.ok,
            "objective": verdict.objective,
            "violations": portable(problem, verdict.violations),
        }
        options.echo_json(found | {"warnings": portable(problem, [*problem.warnings, *verdict.warnings])})
    else:
        _print(problem, verdict)
    sys.exit(0 if verdict.ok else 1)


def _print(problem: Problem, verdict: Verdict) -> None:
    out = console()
    if not verdict.ok or verdict.cost is None:
        out.print(
            Text.assemble(("rejected", "bold red"), f": {counted(len(verdict.violations), 'violation')}")
        )
        print_table(out, "Violations", ("",), [(violation,) for violation in verdict.violations], _MOST_SHOWN)
        return
    survived = f" under {counted(len(problem.failures), 'failure')}" * problem.survive
    out.print(
        Text.assemble(
            ("verified", "bold green"), f": the design holds{survived}, and costs {amount(verdict.objective)}"
        )
    )
    print_costs(out, problem, verdict.cost)
