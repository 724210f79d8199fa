"""The command line, run in the test's own process."""

from click.testing import CliRunner

from ndc.cli.main import cli


def run_ndc(*arguments):
    """An exception that escapes the command fails the test: users would see a traceback."""
    return CliRunner().invoke(
        cli, [str(argument) for argument in arguments], catch_exceptions=False, prog_name="ndc"
    )
