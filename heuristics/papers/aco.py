"""`aco`: ants, then a modified RINS. Algorithm 3 of D'Andreagiovanni, Krolikowski and Pulaj.

The trails τ start as the paths' shares in the robust relaxation. After each colony, every ant adds to its paths

    τ_p(0) · (1 - (its cost - bound) / (the mean cost of the last ψ ants - bound)).                      (22)
"""

from collections import deque

import numpy as np

from ndc.base.arrays import Floats, Ints, floats
from ndc.compiler.builder import get, put
from ndc.compiler.formulation import Formulation
from ndc.compiler.parts.path_routing import PathRouting
from ndc.heuristics.bounds.capacity_prices import capacity_prices, unpaid_capacity
from ndc.heuristics.bounds.mip import solve_relaxation
from ndc.heuristics.bounds.periods.ascent import Ascent
from ndc.heuristics.loads.table import empty_table
from ndc.heuristics.milp.growing_model import formulate
from ndc.heuristics.papers.ant import UNROUTED, ChoiceRule, candidates_of, route_ant
from ndc.heuristics.search import Search
from ndc.heuristics.searches.sub_mip.driver import SubMip
from ndc.plan.cost import build_cost
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.cheapest import FORGIVEN, provision, provisioned
from ndc.problem.network import Paths
from ndc.problem.transforms.periods import period_problems

_PAPER_ANTS_PER_SECOND = 10_000 / 3600
_ASCENT_STEPS = 200
"""More bring the trails nearer to the relaxation's optimum, and take time from the ants."""


def run(search: Search) -> None:
    options, paths, span = search.options, search.problem.paths, search.remaining
    assert paths is not None
    ants = options["ants"] or (100 if search.repeatable else max(round(_PAPER_ANTS_PER_SECOND * span), 20))
    first = search.phase(span / 10)
    shares = _shares_by_lp(first) if options["relaxation"] == "lp" else _shares_by_ascent(first)
    # However much goes to RINS, it needs an ant to start from.
    seconds = max(search.remaining - span * options["rins_share"], search.remaining / 20)
    best = _colonies(search.within(seconds), paths, shares, ants)
    if best is not None and options["rins_share"] and search.running:
        _rins(search, best, shares)


def _colonies(search: Search, paths: Paths, shares: Floats, ants: int) -> Plan | None:
    problem, options, links = search.problem, search.options, search.problem.links
    if (candidates := candidates_of(problem, paths)) is None:
        return None
    table = empty_table(problem, problem.situations())
    money = search.board.scale.units.money if options["attractiveness"] == "value" else 0.0
    rule = ChoiceRule(options["alpha"], options["sharpness"], options["normalise"], money)
    first_channel = problem.arcs.channel_start[:-1]
    trail = first_trail = floats(np.maximum(shares, options["least_trail"]))
    recent: deque[float] = deque(maxlen=options["window"] or max(ants // 10, 2))
    choice, bound, least, best = np.full(candidates.volume.shape, UNROUTED), search.bound, np.inf, None
    for _ in search.rounds():
        deposit, champion = np.zeros(trail.shape), None
        for _ant in range(ants):
            route_ant(candidates, rule, trail, int(search.rng.integers(2**31)), choice, table)
            by_link = np.maximum.reduceat(table.load, first_channel, axis=1)
            need = by_link.reshape(-1, *links.capacity.shape).max(axis=0)
            if (need * (1 - FORGIVEN) <= links.most_installed).all():
                taken = np.nonzero(choice != UNROUTED)[0], choice[choice != UNROUTED]
                design = provision(links, need, need > 0)
                recent.append(cost := build_cost(problem, design) + candidates.path_cost[taken].sum())
                mean_gap = max(sum(recent) / len(recent) - bound, 1e-12 * cost, 1e-300)
                deposit[taken] += first_trail[taken] * (1 - (cost - bound) / mean_gap)
                if cost < least:
                    least, champion = cost, choice.copy()
            if not search.running:
                break
        trail = np.maximum(trail + deposit, options["least_trail"])
        if champion is not None:
            routings = (
                Routing.of_paths(np.flatnonzero(row >= 0), paths.arcs.take(row[row >= 0])) for row in champion
            )
            search.offer(best := provisioned(problem, dict(zip(problem.situations(), routings))))
    return best


def _rins(search: Search, best: Plan, shares: Floats) -> None:
    """Hold the paths on which the best ant and the relaxation agree to within ε."""
    formulation = formulate(search)
    values, column = formulation.start(best), _share_columns(formulation)
    free = np.ones(len(values), bool)
    put(free, column, np.abs(get(values, column) - shares) > search.options["epsilon"])
    SubMip(formulation, seconds=search.remaining, nodes=1000).solve(search, values, free)


def _shares_by_lp(search: Search) -> Floats:
    """Q×P: the paths' shares in the robust relaxation, whose value is proven on the way."""
    formulation = formulate(search)
    outcome = solve_relaxation(search, formulation.program)
    search.prove(outcome.bound)
    if outcome.values is None:
        search.warn("aco: the robust LP was not solved in its time, so all trails start alike")
        return np.zeros(_share_columns(formulation).shape)
    return get(outcome.values, _share_columns(formulation))


def _shares_by_ascent(search: Search) -> Floats:
    """The same, period by period and without the model."""
    shares, bound, like = {}, 0.0, None
    for period, problem in enumerate(period_problems(search.problem)):
        price, values = capacity_prices(problem), []
        for situation in problem.situations():
            like = Ascent(problem, situation, price, problem.probability[situation.scenario], like)
            for _ in range(_ASCENT_STEPS):
                like.step()
                if like.gap < 1e-4 or not search.running:
                    break
            shares[situation._replace(period=period)] = like.path_share
            values.append(like.bound)
        bound += max(max(values) - unpaid_capacity(problem, price), 0)
    search.prove(bound)
    return np.array([shares[situation] for situation in search.problem.situations()])


def _share_columns(formulation: Formulation) -> Ints:
    assert isinstance(formulation.demands, PathRouting)
    return formulation.demands.share
