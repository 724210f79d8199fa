"""The papers' methods, with the papers' parameters as options."""

from ndc.base.option import Option
from ndc.compiler.formulation import aggregation_obstacle
from ndc.heuristics.catalogue.supplies import not_only_modules
from ndc.heuristics.catalogue.trait_sets import (
    BASICS,
    CEILINGS,
    CHOSEN_PATHS,
    COST_FUNCTIONS,
    DEMANDS,
    FAILURES,
    ONE_MODULE,
    ONLY_MODULES,
    RULES,
    SUPPLIES,
)
from ndc.heuristics.limits import too_many_bases
from ndc.heuristics.method import ITERATIONS, Method, Role
from ndc.problem.traits import COMPILED, Trait

_WITHOUT_ITEMS = BASICS - {Trait.ITEMS}
_ANY_COSTS_AND_RULES = _WITHOUT_ITEMS | COST_FUNCTIONS | CHOSEN_PATHS | RULES | {Trait.LOAD_RULES}
_ONE_LISTED_PATH = frozenset({Trait.SINGLE_PATH, Trait.CANDIDATE_PATHS})
_PARTS = Option("parts", 10, "R: the sub-scenarios of each scenario", least=1, most=1000)
_WINDOWS = (
    Option("tighten", False, "ours, under next_hop: the congestion's pieces shrink with `open` in the LP"),
    Option("hindsight", False, "ours: choose the design again, over all periods, for the routings found"),
)

METHODS = (
    Method(
        "shortest-path",
        "the closed-form relaxation as a bound, and its design",
        "papers.shortest_path:run",
        Role.PAPER,
        _ANY_COSTS_AND_RULES | {Trait.BANDS},
        DEMANDS | {Trait.MODULES},
    ),
    Method(
        "aco",
        "ants guided by the robust and the nominal relaxation, then modified RINS",
        "papers.aco:run",
        Role.PAPER,
        _WITHOUT_ITEMS | _ONE_LISTED_PATH | {Trait.BANDS},
        DEMANDS | _ONE_LISTED_PATH,
        options=(
            ITERATIONS,
            Option("alpha", 0.5, "the weight of the trail against the attractiveness", most=1),
            Option("ants", 0, "in a colony (0: 10,000 for each hour of the time limit)"),
            Option("window", 0, "the ants in the moving average (0: a tenth of a colony)"),
            Option(
                "attractiveness",
                "inverse",
                "η falls with what a path adds to the relaxation, or is that relaxation's value as printed",
                choices=("inverse", "value"),
            ),
            Option("sharpness", 20.0, "the inverse attractiveness is (least cost / cost) to this power"),
            Option("normalise", False, "ours: scale τ and η to add up to 1 each, before they are mixed"),
            Option("least_trail", 1e-3, "ours, unless 0: no trail starts or falls below this", most=1),
            Option("relaxation", "ascent", "how the robust relaxation is solved", choices=("ascent", "lp")),
            Option("epsilon", 0.1, "RINS holds a path whose share is this near the relaxation's", most=1),
            Option("rins_share", 0.5, "the share of the time that is left to RINS", most=1),
        ),
    ),
    Method(
        "cutset",
        "exact, on capacities alone, with cuts from maximum flows (Álvarez-Miranda et al.)",
        "papers.cutset:run",
        Role.PAPER,
        ONLY_MODULES | CEILINGS,
        SUPPLIES,
        not_only_modules,
        options=(
            Option("zero_half", False, "ours: add zero-half cuts to the linear relaxation"),
            Option("nested", False, "ours: also separate the cuts behind each minimum cut"),
            Option("repair", False, "ours: make a design of each solution that breaks a cut"),
        ),
    ),
    Method(
        "forward",
        "a minimum-cost flow for each sub-scenario in turn (Álvarez-Miranda et al.)",
        "papers.forward:run",
        Role.PAPER,
        ONLY_MODULES | CEILINGS,
        SUPPLIES,
        not_only_modules,
        options=(_PARTS,),
    ),
    Method(
        "lns",
        "forward, then a MILP on the links that it used (Álvarez-Miranda et al.)",
        "papers.lns:run",
        Role.PAPER,
        ONE_MODULE | CEILINGS,
        SUPPLIES,
        not_only_modules,
        options=(
            _PARTS,
            Option("budget", 25, "T: the modules that may be added to the forward design in all"),
            Option("raised", 0.0, "P: the share of scenarios that are raised for the forward phase", most=1),
            Option("factor", 2.0, "D: what their supplies are multiplied by", least=1, most=1e6),
        ),
    ),
    Method(
        "proximity",
        "construction, a MILP on the reduced graph, then proximity search (Cacchiani et al.)",
        "papers.proximity:run",
        Role.PAPER,
        ONE_MODULE | CEILINGS,
        SUPPLIES,
        not_only_modules,
        options=(
            ITERATIONS,
            _PARTS,
            Option(
                "factor",
                100.0,
                "F: what the supplies are multiplied by to reduce the graph",
                least=1,
                most=1e6,
            ),
            Option(
                "theta", 0.0, "θ: the share of the cost that a step must save (0: a unit of money)", most=1
            ),
            Option("slack", True, "z: keep the best design feasible, at a high cost"),
            Option(
                "polish", False, "ours, for CPLEX's polishing: a descent by ruin-repair's moves after a step"
            ),
            Option("reduced_share", 1 / 3, "the share of the time for the reduced graph", most=1),
        ),
    ),
    Method(
        "round-up",
        "round the LP up, then minimum-cost flows under random costs (Buchheim et al.)",
        "papers.round_up:run",
        Role.PAPER,
        ONE_MODULE | CEILINGS,
        SUPPLIES,
        not_only_modules,
        options=(ITERATIONS,),
    ),
    Method(
        "lagrangian",
        "a bundle method on subproblems by node, in turns with a period-by-period heuristic",
        "papers.lagrangian:run",
        Role.PAPER,
        _ANY_COSTS_AND_RULES | FAILURES | {Trait.SUPPLIES, Trait.BANDS},
        DEMANDS | {Trait.NEXT_HOP},
        aggregation_obstacle,
        options=(
            ITERATIONS,
            Option("subproblems", "lp", "how the nodes' subproblems are solved", choices=("lp", "milp")),
            Option("warm_start", True, "start from the duals of the flow LP"),
            Option("incumbent_cut", True, "put the best design's cost in the bundle as a cut"),
            *_WINDOWS,
            Option("scale_steps", False, "ours: divide each demand's steps by its volume"),
            Option(
                "guided", False, "ours: let the relaxation's mean design lower the heuristic's link costs"
            ),
            Option("accuracy", 1e-6, "the relative accuracy at which the bundle method stops", most=1),
            Option("bundle_size", 50, "the most cuts that are kept", least=2, most=500),
            Option("aggregated_seconds", 100.0, "on the aggregated formulation, at most a sixth of the time"),
            Option("bundle_seconds", 0.0, "the first turn of the bundle method (0: a sixth of the time)"),
            Option("heuristic_seconds", 0.0, "for each period in the heuristic (0: nodes plus arcs, over 5)"),
        ),
    ),
    Method(
        "rolling",
        "the rolling horizon: the MILP of a few periods at a time",
        "papers.rolling:run",
        Role.PAPER,
        COMPILED,
        frozenset({Trait.PERIODS}),
        options=(
            Option("window", 2, "the periods that are solved together", least=1),
            Option("step", 1, "the periods that are fixed each time (0: the whole window)"),
            *_WINDOWS,
        ),
    ),
    Method(
        "grasp",
        "randomised construction from lists of paths, guided by an elite set",
        "papers.grasp:run",
        Role.PAPER,
        DEMANDS | {Trait.SCENARIOS, Trait.RISK, Trait.OPENING_COSTS, Trait.UNIT_COSTS, Trait.CANDIDATE_PATHS},
        DEMANDS,
        too_many_bases,
        options=(
            ITERATIONS,
            Option("paths", 30, "q: the paths listed for each demand", least=1, most=1000),
            Option("candidates", 0.1, "the share of q in the restricted candidate list", most=1),
            Option("weight", 10.0, "lambda: the weight of a path's value against its intensity"),
            Option("elite", 10, "r: the size of the elite set", least=1),
            Option("distance", 0.3, "how far from all others a new member of the elite must be", most=1),
            Option("shuffle", False, "ours: take the demands in a random order"),
            Option(
                "extend",
                True,
                "ours: where no listed path has room, don't give up but list the cheapest that has",
            ),
            Option("improve", False, "ours: try each link closed after a construction"),
        ),
    ),
)
