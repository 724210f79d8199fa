"""`ndc warm-up`"""

import threading

import click

from ndc.base.diagnostics import NdcError
from ndc.engine.warm_up import compile_loops
from ndc.heuristics.catalogue import METHODS


@click.command(epilog="\b\nExample:\n  ndc warm-up")
def command() -> None:
    """Compile the search loops of all methods now, so that no solve has to wait for that.

    It takes about a minute, once after each installation.
    """
    compile_loops(METHODS, threading.Event(), _report)


def _report(methods: list[str], fault: str | None) -> None:
    if fault is not None:
        raise NdcError(fault)
    click.echo(f"ready: {', '.join(methods)}")
