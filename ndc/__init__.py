"""Network design under uncertainty. The names in `__all__` are the public API; all else is internal."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ndc.api import load, loads, read_solution, solve, verify
    from ndc.dsl.diagnostics import NdcError
    from ndc.dsl.problem import Problem
    from ndc.exports import export, from_pyomo, to_pyomo
    from ndc.graphs import from_networkx, to_networkx
    from ndc.plan.solution import Progress, Solution
    from ndc.plan.verify import Verdict

__version__ = "0.1.0"
__all__ = [
    "NdcError",
    "Problem",
    "Progress",
    "Solution",
    "Verdict",
    "export",
    "from_networkx",
    "from_pyomo",
    "load",
    "loads",
    "read_solution",
    "solve",
    "to_networkx",
    "to_pyomo",
    "verify",
]

# Imported on first use, so that the command line and the workers load only what they need.
_HOMES = {
    "api": ("load", "loads", "read_solution", "solve", "verify"),
    "dsl.diagnostics": ("NdcError",),
    "dsl.problem": ("Problem",),
    "exports": ("export", "from_pyomo", "to_pyomo"),
    "graphs": ("from_networkx", "to_networkx"),
    "plan.solution": ("Progress", "Solution"),
    "plan.verify": ("Verdict",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ndc.{module}"), name)
    raise AttributeError(f"module 'ndc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
