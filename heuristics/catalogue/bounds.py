"""The bounds for demands, and those for any spec."""

from ndc.base.option import Option
from ndc.heuristics import limits
from ndc.heuristics.catalogue.trait_sets import BASICS, COST_FUNCTIONS, DEMANDS, FAILURES, RULES
from ndc.heuristics.method import ITERATIONS, Method, Role
from ndc.problem.traits import COMPILED, Trait

_BY_PERIOD = BASICS | RULES | {Trait.CANDIDATE_PATHS, Trait.BANDS}

METHODS = (
    Method(
        "ecmp-bound",
        "a bound under ECMP from the routings that the choices of links leave; exact where they are few",
        "ecmp.bound:run",
        Role.BOUND,
        BASICS | COST_FUNCTIONS | FAILURES | RULES | {Trait.ECMP, Trait.BANDS, Trait.PATH_LIMITS},
        frozenset({Trait.ECMP}),
        limits.nothing_fixes_the_routing,
    ),
    Method(
        "failure-bound",
        "a master over the design alone, with metric and cut-set inequalities of the failures that bind",
        "bounds.periods.failure_bound:run",
        Role.BOUND,
        _BY_PERIOD | FAILURES,
        DEMANDS,
        lambda problem: limits.nothing_for_a_master(problem) or limits.too_many_failures(problem),
        (ITERATIONS,),
        suits=limits.is_not_large,
    ),
    Method(
        "share-bound",
        "shortest paths on which the demands share out the opening costs and the bands; for large networks",
        "bounds.periods.share_bound:run",
        Role.BOUND,
        BASICS | RULES | {Trait.BANDS},
        DEMANDS,
        limits.too_many_uses,
        (ITERATIONS,),
        suits=limits.is_nearly_large,
        leads_on_relaxations=False,
    ),
    Method(
        "admm-bound",
        "metric inequalities from the prices of admm's relaxation, with cut-sets in a master; for large networks",
        "bounds.periods.admm_bound:run",
        Role.BOUND,
        BASICS | RULES | FAILURES | {Trait.BANDS},
        DEMANDS,
        lambda problem: limits.unsuited_to_trees(problem) or limits.nothing_to_price(problem),
        (ITERATIONS,),
        suits=lambda problem: limits.is_nearly_large(problem) or limits.is_nearly_linear(problem),
        scales=True,
    ),
    Method(
        "link-bound",
        "the link relaxation: each link chooses its opening, modules and load alone; then branching",
        "bounds.links.link_bound:run",
        Role.BOUND,
        _BY_PERIOD | COST_FUNCTIONS | {Trait.PATH_LIMITS},
        DEMANDS,
        limits.too_many_gains,
        (
            ITERATIONS,
            Option("branch", True, "go on beyond the relaxation, by branching on which links are open"),
        ),
        suits=lambda problem: limits.is_not_large(problem) and not limits.has_rules_on_items(problem),
    ),
    Method(
        "cut-and-branch",
        "the MILP with linking rows and cut-sets added as violated, decomposed by scenario",
        "bounds.cut_and_branch:run",
        Role.BOUND,
        BASICS | RULES | {Trait.CANDIDATE_PATHS, Trait.LOAD_RULES, Trait.LOAD_COSTS, Trait.PATH_LIMITS},
        DEMANDS,
        suits=limits.is_not_large,
        leads_on_relaxations=False,
    ),
    Method(
        "period-bound",
        "a bound from each period alone: ascent, cutting planes, branching",
        "bounds.periods.period_bound:run",
        Role.BOUND,
        _BY_PERIOD | COST_FUNCTIONS | {Trait.SINGLE_PATH},
        DEMANDS,
        options=(ITERATIONS,),
        suits=limits.is_not_large,
        leads_on_relaxations=False,
    ),
    Method(
        "mip",
        "the compact MILP, on the solver of --solver",
        "bounds.mip:run",
        Role.BOUND,
        COMPILED,
        options=(Option("cuts", True, "add cut-set and dicut inequalities before the solver starts"),),
        builds_whole_model=True,
        suits=limits.is_not_large,
    ),
    Method(
        "lp",
        "the linear relaxation: a bound and no design",
        "bounds.mip:run_relaxation",
        Role.BOUND,
        COMPILED,
        is_in_auto=False,
        finds_designs=False,
    ),
)
