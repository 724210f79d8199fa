"""Ants, then a modified RINS (D'Andreagiovanni, Krolikowski and Pulaj).

An ant goes through the periods, and in each through the demands from the largest down. It takes path p with a
probability in proportion to α·τ_p + (1 - α)·η_p. The trail τ starts as the robust relaxation's share. The
attractiveness η falls with what the path adds to the nominal relaxation, given the ant's choices so far. After
each colony, every ant adds to the trails of its paths

    τ_p(0) · (1 - (its cost - bound) / (the mean cost of the last ψ ants - bound)).
"""

from collections import deque

import numpy as np

from ndc.compiler.parts.path_routing import PathRouting
from ndc.compiler.repair import repaired_plan
from ndc.dsl.problem import Floats, Paths
from ndc.heuristics.general.mip import formulate
from ndc.heuristics.general.neighbourhood import solve_part
from ndc.heuristics.kernels.graph import floats, ints
from ndc.heuristics.multiband.ant import walk
from ndc.heuristics.multiband.ascent import Ascent
from ndc.heuristics.multiband.load_table import empty_table
from ndc.heuristics.multiband.path_pool import candidates_of, path_costs, routing_on
from ndc.heuristics.multiband.state import UNROUTED
from ndc.heuristics.periods import capacity_prices, period_problems, unpaid_capacity
from ndc.heuristics.search import Search
from ndc.plan.cost import build_costs
from ndc.plan.plan import Plan
from ndc.plan.provision import FORGIVEN, provision, provisioned

_LEAST_TRAIL = 1e-3
"""A trail of 0 could never grow, and the update could make one negative."""
_PAPER_ANTS_PER_SECOND = 10_000 / 3600
_RELAXATION_STEPS = 200


def run(search: Search) -> None:
    paths = search.problem.paths
    assert paths is not None
    colony_size = search.options["ants"] or max(round(_PAPER_ANTS_PER_SECOND * search.remaining), 20)
    rins_seconds = search.remaining * search.options["rins_share"]
    relaxation = _relax(search.within(search.remaining / 10))
    best = _run_colonies(search.within(search.remaining - rins_seconds), paths, relaxation, colony_size)
    if best is not None and rins_seconds > 0 and search.running:
        _rins(search, best, relaxation)


def _relax(search: Search) -> Floats:
    """Q×P: the paths' shares in the robust relaxation, whose value is proven on the way."""
    shares, bound, like = {}, 0.0, None
    for period, problem in enumerate(period_problems(search.problem)):
        price, values = capacity_prices(problem), []
        for situation in problem.situations():
            like = Ascent(problem, situation, price, problem.probability[situation.scenario], like)
            for _ in range(_RELAXATION_STEPS):
                like.step()
                if like.gap < 1e-4 or not search.running:
                    break
            shares[situation._replace(period=period)] = like.path_share
            values.append(like.bound)
        bound += max(max(values) - unpaid_capacity(problem, price), 0)
    search.prove(bound)
    return np.array([shares[situation] for situation in search.problem.situations()])


def _run_colonies(search: Search, paths: Paths, relaxation: Floats, colony_size: int) -> Plan | None:
    problem, options, links = search.problem, search.options, search.problem.links
    situations, periods = problem.situations(), np.array([each.period for each in problem.situations()])
    weights = problem.probability[[each.scenario for each in situations]]
    unit_costs = np.array([path_costs(problem, paths, each) for each in situations])
    candidates, table = candidates_of(problem, paths, unit_costs), empty_table(problem, situations)
    volume = floats([problem.demands.volume[each[:2]] for each in situations])
    prices = floats([capacity_prices(alone) for alone in period_problems(problem)])[periods]
    fixed = table, candidates, volume, ints(np.argsort(-volume, axis=1, kind="stable")), ints(periods), prices
    first_trail = np.maximum(relaxation, _LEAST_TRAIL)
    trail, choice = first_trail.copy(), np.full(volume.shape, UNROUTED)
    recent: deque[float] = deque(maxlen=options["window"] or max(colony_size // 10, 2))
    bound, least, best = search.bound, np.inf, None

    for _ in search.rounds():
        deposit, champion = np.zeros(trail.shape), None
        for _ant in range(colony_size):
            need = np.zeros(links.capacity.shape)
            walk(
                *fixed,
                trail,
                options["alpha"],
                options["sharpness"],
                int(search.rng.integers(2**31)),
                choice,
                need,
            )
            row, demand = np.nonzero(choice != UNROUTED)
            taken = row, choice[row, demand]
            cost = (
                np.sum(build_costs(links, provision(links, need, need > 0)))
                + weights[row] @ unit_costs[taken]
            )
            if (need * (1 - FORGIVEN) <= links.most_installed).all():
                recent.append(cost)
                mean_gap = max(float(np.mean(recent)) - bound, 1e-12 * cost, 1e-300)
                deposit[taken] += first_trail[taken] * (1 - (cost - bound) / mean_gap)
                if cost < least:
                    least, champion = cost, choice.copy()
            if not search.running:
                break
        trail = np.maximum(trail + deposit, _LEAST_TRAIL)
        if champion is not None:
            best = provisioned(
                problem, {each: routing_on(paths, row) for each, row in zip(situations, champion)}
            )
            search.offer(best)
    return best


def _rins(search: Search, best: Plan, relaxation: Floats) -> None:
    """Hold the paths on which the best ant and the relaxation agree to within ε."""
    formulation = formulate(search)
    values, carriers = formulation.start(best), formulation.traffic.carriers[0]
    free = np.ones(len(values), bool)
    assert isinstance(formulation.demands, PathRouting)
    shares = relaxation[formulation.demands.share >= 0]
    free[carriers.column] = np.abs(values[carriers.column] - shares) > search.options["epsilon"]
    request = search.request(
        on_solution=lambda found: search.offer(repaired_plan(formulation, found, search.remaining / 4)),
        options={"mip_max_nodes": 1000} if search.repeatable else {},
    )
    outcome = solve_part(formulation.program, values, free, request)
    if outcome.values is not None:
        search.offer(formulation.plan(outcome.values))
