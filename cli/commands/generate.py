"""`ndc generate`"""

import math
import shlex
from pathlib import Path
from typing import Any

import click
import numpy as np

from ndc.cli import options
from ndc.dsl.diagnostics import printable
from ndc.dsl.generators import GENERATORS
from ndc.dsl.generators.generator import Generator, files_of, write_files
from ndc.dsl.option import Option


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _finite(context: click.Context, option: click.Parameter, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number")
    return value


def _option(parameter: Option) -> click.Option:
    kind: click.ParamType = click.Choice(parameter.choices) if parameter.choices else click.STRING
    most = parameter.most if parameter.most < math.inf else None
    if isinstance(parameter.default, int):
        kind = click.IntRange(int(parameter.least), None if most is None else int(most))
    elif isinstance(parameter.default, float):
        kind = click.FloatRange(parameter.least, most)
    given: dict[str, Any] = (
        {"required": True} if parameter.default is None else {"default": parameter.default}
    )
    return click.Option(
        [_flag(parameter.name)],
        type=kind,
        help=parameter.meaning,
        show_default=True,
        callback=_finite,
        **given,
    )


def _subcommand(family: str, generator: Generator) -> click.Command:
    def run(output: Path, seed: int, force: bool, **values: Any) -> None:
        flags = [f"{_flag(each.name)} {shlex.quote(str(values[each.name]))}" for each in generator.parameters]
        origin = printable(f"# ndc generate {family} {' '.join(flags)} --seed {seed}")
        files = files_of(output, [origin, *generator.make(np.random.default_rng(seed), **values)])
        write_files(files, force)
        for path in files:
            click.echo(f"wrote {printable(str(path))}")

    shared = [
        _option(Option("seed", 0, "The same seed and flags give the same files.")),
        click.Option(
            ["-o", "--output"], type=options.FILE, required=True, help="The spec. Its tables go beside it."
        ),
        click.Option(["--force"], is_flag=True, help="Replace files that exist."),
    ]
    return click.Command(
        family,
        callback=run,
        params=[*map(_option, generator.parameters), *shared],
        help=generator.summary,
        short_help=generator.summary,
    )


command = click.Group(
    commands=[_subcommand(family, generator) for family, generator in GENERATORS.items()],
    help="Write a random spec of a known family, with its tables.",
    subcommand_metavar="FAMILY [OPTIONS]",
    epilog="\b\nExample:\n  ndc generate geometric --nodes 200 --seed 1 -o towns.nd",
)
