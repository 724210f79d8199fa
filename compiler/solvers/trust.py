"""How far a solver's bounds, and its claims that a model is infeasible, are believed.

A design is verified, but a proof cannot be. Many options make a solver skip parts of its search and still
report an optimum, so a proof counts only under options that are known to leave it valid.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from ndc.compiler.solvers.catalogue import AMPL_PREFIX

_HARMLESS = {
    "highs": r"presolve|parallel|threads|random_seed|time_limit|output_flag|log_\w+|run_crossover"
    r"|solver(?==(choose|simplex|ipm)$)|simplex_(\w+_)?strategy|(simplex|ipm)_iteration_limit"
    r"|mip_(rel_gap|abs_gap|max_\w+|heuristic_\w+|detect_symmetry|allow_restart|pscost_minreliable|\w+_limit)",
    "scip": r"(heuristics|branching|nodeselection|display|randomization|timing|parallel)/\S+"
    r"|(separating|presolving|propagating)/(\w+/)?(freq|priority|maxrounds\w*|maxcuts\w*|maxrestarts)"
    r"|limits/(time|memory|\w*nodes|gap|absgap|solutions|bestsol|restarts)"
    r"|lp/(threads|initalgorithm|resolvealgorithm|pricing|scaling)",
    # Not `seconds`: when the time ends during its preprocessing, CBC calls the model infeasible.
    "cbc": r"threads|random(cbc)?seed|s?log(level)?|ratio(gap)?|allow(ablegap)?|maxnodes|maxsolutions"
    r"|presolve|preprocess|strategy|nodestrategy|strong(branching)?|cuts(onoff)?|passcuts"
    r"|(gomory|probing|knapsack|clique|flowcover|mixedintegerrounding|twomir|zerohalf)(cuts)?"
    r"|heur(istics(onoff)?)?|feas(ibilitypump)?|rins|rens|dins|diving\w+|proximity(search)?",
    "glpk": r"tmlim|memlim|mipgap|seed|primal|dual|(no)?(scale|presol|intopt|steep)|first|last|mostf|drtom"
    r"|pcost|dfs|bfs|bestp|bestb|fpump|proxy|cuts|gomory|mir|cover|clique",
    "gurobi": r"threads|seed|(time|work|node|solution|mem|softmem)limit|mipgap(abs)?|mipfocus|(node)?method"
    r"|presolve|prepasses|\w*cuts|cutpasses|heuristics|rins|norelheur(time|work)|symmetry|varbranch|branchdir"
    r"|numericfocus|integralityfocus|scaleflag|concurrentmip|nodefile(start|dir)|outputflag|logfile"
    r"|logtoconsole|displayinterval",
    "cplex": r"threads|parallel|randomseed|(det)?timelimit|workmem|lpmethod|emphasis_(mip|memory|numerical)"
    r"|preprocessing_(presolve|symmetry)|mip_(display|interval|cuts_\w+|tolerances_(abs)?mipgap)"
    r"|mip_limits_(nodes|solutions|treememory|cutpasses)|mip_strategy_(search|probe|file|branch|\w+select"
    r"|\w*heur\w*|(start|sub)algorithm)",
    "xpress": r"threads|mipthreads|randomseed|timelimit|maxtime|maxnode|maxmipsol|mip(rel|abs)stop|presolve"
    r"|cutstrategy|heuremphasis|nodeselection|varselection|defaultalg|outputlog|miplog",
    "mosek": r"dparam\.(optimizer_max_time|mio_max_time|mio_tol_(rel|abs)_gap)|iparam\.(num_threads|log)",
}
"""Each solver's options that only steer or end its search, which leaves the bound that it reports true."""
_HARMLESS_IN_AMPL = r"(tech:)?(seed|threads|outlev)|lim:(time|nodes)|timelim(it)?|mip:?gap(abs)?"
_TOLERANCE = re.compile(
    r"(primal|mip)_feasibility_tolerance|numerics/feastol|(integer|primal)tolerance"
    r"|(feasibility|intfeas|feas|mip)tol|mip_tolerances_integrality|simplex_tolerances_feasibility",
    re.IGNORECASE,
)
_LOOSEST_TOLERANCE = 1e-6
"""The loosest solver tolerance under which proofs are believed. It is the verifier's."""
_CUTOFF = re.compile(r"(.*[:_.])?((upper|mipabs|abs)?cutof?f?|objective_bound|upper_obj_cut)", re.IGNORECASE)

FAINT = 1e-5
"""A volume below this share of all traffic can pass a link whose `open` is 0 within a solver's tolerance."""
_RESOLUTION = {"highs": 0.0} | dict.fromkeys(("scip", "gurobi", "cplex", "xpress"), 1e-7)


def most_proven(solver: str, options: Mapping[str, Any]) -> float:
    """The highest bound that the solver can prove under these options: infinity, a cutoff, or minus infinity."""
    return min((_limit(solver, key, value) for key, value in options.items()), default=math.inf)


def loosening(solver: str, options: Mapping[str, Any]) -> list[str]:
    """Those of the given options under which the solver's bounds prove nothing."""
    return [key for key, value in options.items() if _limit(solver, key, value) == -math.inf]


def resolution(solver: str) -> float:
    """The smallest share of all traffic that a volume may have, if the solver's proofs are to be believed.

    Below it, solvers discard designs that hold. HiGHS has the last word, within the limits of `Scale`.
    """
    return _RESOLUTION.get(_family(solver), FAINT)


def _limit(solver: str, key: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if _CUTOFF.fullmatch(key) and not math.isnan(number):
        return number
    if _TOLERANCE.fullmatch(key) and number <= _LOOSEST_TOLERANCE:
        return math.inf
    known = [_HARMLESS.get(_family(solver)), _HARMLESS_IN_AMPL if solver.startswith(AMPL_PREFIX) else None]
    names = "|".join(filter(None, known))
    # On a solver's command line, a value with a space in it could hold further options.
    is_harmless = re.fullmatch(rf"({names})=\S*", f"{key}={value}", re.IGNORECASE)
    return math.inf if is_harmless else -math.inf


def _family(solver: str) -> str:
    """The solver behind a name: `gurobi` for `gurobi_persistent` and `ampl:gurobi` too."""
    return re.sub("_(direct|persistent)$", "", solver.removeprefix(AMPL_PREFIX))
