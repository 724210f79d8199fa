"""Splittable demands, with opening costs or modules, in one scenario or many and under any of the objectives."""

from ndc.dsl.problem import Problem
from ndc.heuristics.method import ITERATIONS, Family, Method, Option, Portfolio, Stage, unsupported

_MOST_BYTES = 1e9
_TINY = 1500
"""Up to this many flow variables, the MIP proves the optimum sooner than anything else."""
_LARGE = 60_000
"""Beyond this many flow variables in one situation, the strong LP is out of reach."""


def _obstacle(problem: Problem, *features: str) -> str | None:
    if not problem.demands.volume.any():
        return "the spec has no demands"
    never = "single_path", "next_hop", "supplies", "uncertainty", "rules", "load costs"
    return unsupported(problem, *never, *features)


def _search_obstacle(problem: Problem, *features: str) -> str | None:
    channels, situations = problem.arcs.channel_count, len(problem.intact_situations())
    paths = (len(problem.demands.names) + channels) * len(problem.nodes.names)
    size = 8 * (2 * channels**2 + paths) * situations * (1 + problem.survive * len(problem.links.names))
    too_large = "the bases of its routing LPs would take too much memory" if size > _MOST_BYTES else None
    return _obstacle(problem, *features) or too_large


METHODS = (
    Method(
        "grasp",
        "randomised construction from lists of paths, guided by an elite set",
        "splittable.grasp:run",
        lambda problem: _search_obstacle(problem, "periods", "modules", "survive"),
        (
            ITERATIONS,
            Option("paths", 60, "q: the paths listed for each demand", least=1, most=1000),
            Option("candidates", 0.1, "the share of q in the restricted candidate list", most=1),
            Option("weight", 10.0, "lambda: the weight of a path's value against its intensity"),
            Option("elite", 10, "r: the size of the elite set", least=1),
            Option("distance", 0.3, "how far from all others a new member of the elite must be", most=1),
            Option("improve", True, "try each link closed after a construction"),
        ),
    ),
    Method(
        "design-search",
        "slope scaling, then annealing over designs that are priced by warm-started path LPs",
        "splittable.design_search:run",
        _search_obstacle,
        (ITERATIONS,),
    ),
    Method(
        "cut-and-branch",
        "the MILP with linking rows and cut-sets added as violated, decomposed by scenario",
        "splittable.cut_and_branch:run",
        lambda problem: _obstacle(problem, "survive"),
    ),
)


def _portfolio(problem: Problem) -> Portfolio | None:
    flows = len(problem.demands.names) * len(problem.arcs)
    if _obstacle(problem) or flows * len(problem.intact_situations()) <= _TINY:
        return None
    # Over several periods the search only estimates what a design costs, which the polishing makes up for.
    designs = Stage("design-search", 1.0 if len(problem.periods) == 1 else 0.5)
    return Portfolio((designs,), (*[Stage("link-bound", 0.3)] * (flows > _LARGE), Stage("cut-and-branch")))


FAMILY = Family(METHODS, _portfolio)
