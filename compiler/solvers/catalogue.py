"""The solvers that `--solver` can name, and whether each is installed. The common ones are found without an import."""

import importlib.util
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass

from ndc.base.diagnostics import NdcError, did_you_mean

AMPL_PREFIX = "ampl:"
AMPL_DRIVERS = ("cbc", "copt", "cplex", "gurobi", "highs", "mosek", "scip", "xpress")
"""The AMPL solvers that `ndc solvers` looks for. `--solver` may name any other too."""


@dataclass(frozen=True)
class Solver:
    back_end: str
    """A module of this package, whose `solve` takes a Program, a Request and the `arguments`."""
    arguments: tuple[str, ...]
    route: str
    missing: Callable[[], str | None]
    """How to install the solver, or None if it is installed."""


def has_module(name: str) -> bool:
    try:
        return importlib.util.find_spec(name) is not None
    except (ImportError, ValueError):
        return False


def _needs(remedy: str, module: str | None = None, command: str | None = None) -> Callable[[], str | None]:
    return lambda: None if (module and has_module(module)) or (command and shutil.which(command)) else remedy


def _through_pyomo(name: str, remedy: str, module: str | None = None, command: str | None = None) -> Solver:
    return Solver("pyomo", (name,), "through Pyomo", _needs(remedy, module, command))


SOLVERS = {
    "highs": Solver("highs", (), "embedded", lambda: None),
    "scip": Solver("scip", (), "through pyscipopt", _needs("pip install pyscipopt", "pyscipopt")),
    "cbc": _through_pyomo("cbc", "apt install coinor-cbc, or brew install cbc", command="cbc"),
    "glpk": _through_pyomo("glpk", "apt install glpk-utils, or brew install glpk", command="glpsol"),
    "gurobi": _through_pyomo("gurobi", "pip install gurobipy", "gurobipy", "gurobi.sh"),
    "cplex": _through_pyomo("cplex", "pip install cplex", "cplex", "cplex"),
    "xpress": _through_pyomo("xpress", "pip install xpress", "xpress"),
    "mosek": _through_pyomo("mosek", "pip install mosek", "mosek"),
}


def solver_named(name: str) -> Solver:
    if name in SOLVERS:
        return SOLVERS[name]
    if name.startswith(AMPL_PREFIX):
        driver = name.removeprefix(AMPL_PREFIX)
        if not re.fullmatch(r"[A-Za-z]\w*", driver, re.ASCII):
            raise NdcError(f"expected a solver's name after '{AMPL_PREFIX}', as in '{AMPL_PREFIX}gurobi'")
        return Solver("ampl", (driver,), "through amplpy", lambda: ampl_missing(driver))

    from ndc.compiler.solvers import pyomo

    if not pyomo.is_known(name):
        hint = did_you_mean(name, [*SOLVERS, f"{AMPL_PREFIX}gurobi"]) or "; 'ndc solvers' lists them"
        raise NdcError(f"there is no solver '{name}'{hint}")
    remedy = "Pyomo knows it but cannot find it; 'pyomo help --solvers' says more"
    return Solver("pyomo", (name,), "through Pyomo", lambda: None if pyomo.is_available(name) else remedy)


def ampl_missing(driver: str) -> str | None:
    modules = f"python -m amplpy.modules install {driver}"
    if not has_module("amplpy"):
        return f"pip install amplpy, then {modules}"
    # Importing amplpy puts the modules that it has installed on the PATH.
    importlib.import_module("amplpy")
    if shutil.which("ampl") and shutil.which(driver):
        return None
    return f"{modules}, or put the folder of AMPL and its solvers on the PATH"
