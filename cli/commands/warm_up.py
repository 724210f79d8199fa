"""`ndc warm-up`"""

import click

from ndc.engine.warm_up import warm_up


@click.command(epilog="\b\nExample:\n  ndc warm-up")
def command() -> None:
    """Compile the search loops now, so that no solve spends its time on that.

    It takes about a minute, once after each installation.
    """
    warm_up(lambda methods: click.echo(f"ready: {methods}"))
