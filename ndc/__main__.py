"""`python -m ndc` is the `ndc` command."""

import runpy

runpy.run_module("ndc.cli.main", run_name="__main__")
