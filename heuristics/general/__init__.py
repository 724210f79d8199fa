"""Methods for any spec."""

from ndc.heuristics.method import ITERATIONS, Family, Method, Option, Portfolio, Stage

METHODS = (
    Method("construct", "shortest paths, then buy and open what they need", "general.construct:run"),
    Method(
        "mip",
        "the compact MILP, on the solver of --solver",
        "general.mip:run",
        options=(Option("cuts", True, "add rounded cut-set inequalities before the solver starts"),),
    ),
    Method(
        "lp",
        "the linear relaxation: a bound and no design",
        "general.mip:run_relaxation",
        finds_designs=False,
    ),
    Method(
        "improve",
        "free a region, some periods or what differs from the LP, and solve that small MILP",
        "general.improve:run",
        options=(ITERATIONS, Option("seconds", 2.0, "the time that one small MILP should take", least=0.01)),
    ),
)

FAMILY = Family(METHODS, lambda problem: Portfolio(designs=(Stage("improve"),), bounds=(Stage("mip"),)))
