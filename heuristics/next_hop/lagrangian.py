"""`lagrangian`: the method of Fortz, Gorgone and Papadimitriou (2016).

The flow LP starts the bundle method on the aggregated formulation, which starts it on the disaggregated one.
There it takes turns with the Lagrangian heuristic, each of its own turns longer than the last.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from ndc.compiler.formulation import Formulation
from ndc.compiler.size import BYTES_TO_SOLVE, ModelTooLarge, require_memory
from ndc.dsl.problem import Floats
from ndc.heuristics.general.rolling import roll
from ndc.heuristics.lagrange.bundle import Bundle
from ndc.heuristics.lagrange.node_relaxation import Interrupted, NodeRelaxation, conservation, flow_prices
from ndc.heuristics.search import Search

_AGGREGATED_ACCURACY = 1e-4


def run(search: Search) -> None:
    with contextlib.suppress(Interrupted):
        _run(search)


def _run(search: Search) -> None:
    options, span = search.options, search.remaining
    aggregated = _formulate(search, "aggregated")
    prices = flow_prices(_phase(search, span / 5)) if options["warm_start"] else None
    bundle = _bundle(
        search, aggregated, np.zeros(conservation(aggregated).size) if prices is None else prices, 1.0
    )
    _climb(_phase(search, min(options["aggregated_seconds"], span / 6)), bundle, _AGGREGATED_ACCURACY)
    _heuristic(search, bundle)
    if search.solver.formulation != "aggregated" and search.running:
        try:
            bundle = _disaggregated(search, aggregated, bundle.centre)
        except ModelTooLarge as error:
            search.warn(f"lagrangian stays with the aggregated formulation: {error}")
    turn, is_converged = 0, False
    while search.running and not is_converged:
        turn += 1
        seconds = turn * (options["bundle_seconds"] or span / 6)
        is_converged = _climb(_phase(search, seconds), bundle, options["accuracy"]) or search.repeatable
        _heuristic(search, bundle)


def _phase(search: Search, seconds: float) -> Search:
    return search if search.repeatable else search.within(seconds)


def _formulate(search: Search, formulation: str) -> Formulation:
    problem = search.problem
    require_memory(problem, len(problem.situations()), formulation == "aggregated", BYTES_TO_SOLVE)
    return Formulation(problem, None, formulation, strong=False)


def _bundle(search: Search, formulation: Formulation, multipliers: Floats, scale: Floats | float) -> Bundle:
    relaxation = NodeRelaxation(search, formulation, scale, search.options["subproblems"] == "milp")
    return Bundle(relaxation, multipliers / scale, search.options["bundle_size"])


def _disaggregated(search: Search, aggregated: Formulation, multipliers: Floats) -> Bundle:
    """Each demand takes over its destination's prices. Its rows are in shares, so they are times its volume."""
    formulation, by_destination = _formulate(search, "disaggregated"), conservation(aggregated)
    price = np.zeros([len(axis) for axis in by_destination.axes])
    price[by_destination.index] = multipliers
    demand, node, situation = conservation(formulation).index
    destination = np.unique(search.problem.demands.target, return_inverse=True)[1][demand]
    volume = formulation.model.volume[situation, demand]
    return _bundle(search, formulation, price[destination, node, situation] * volume, np.sqrt(volume))


def _climb(search: Search, bundle: Bundle, accuracy: float) -> bool:
    """True if the bundle method has converged."""
    for _ in search.rounds():
        bundle.ceiling = search.objective if search.options["incumbent_cut"] else math.inf
        if not bundle.step(accuracy):
            return True
    return False


def _heuristic(search: Search, bundle: Bundle) -> None:
    """Period by period, each link costing less by as much as the relaxation opens it."""
    problem, options = search.problem, search.options
    seconds = options["heuristic_seconds"] or (len(problem.nodes.names) + len(problem.arcs)) / 5
    opening = bundle.witness.reshape(problem.links.capacity.shape).clip(0, 1)
    phase = _phase(search, min(seconds * len(problem.periods), search.remaining / 3))
    phase = replace(phase, solver=replace(search.solver, name="highs", options={}, formulation="aggregated"))
    roll(phase, 1, 1, 1 - opening if options["guided"] else None)
