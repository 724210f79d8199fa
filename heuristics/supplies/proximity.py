"""The method `proximity` of Cacchiani et al.: construction, a MILP on the reduced graph, then proximity search.

From the best design û, the last phase looks for the first solution of

    minimise Σ_(û = 0) u - Σ_(û > 0) u    subject to the flow model,  cost <= (1 - θ) · cost(û),  u <= û where û > 0
"""

from dataclasses import replace

import numpy as np

from ndc.compiler.builder import put
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.flow_model import FlowModel
from ndc.heuristics.supplies.forward import forward
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.ruin_repair import Annealer

_POLISHING_HEAT = 1e-6
_POLISHING_MOVES = 5


def run(search: Search) -> None:
    network, links = SupplyNetwork(search.problem), search.problem.links
    installed, flows = forward(search, network, network.supply * search.options["factor"])
    # Limits on capacity may keep the multiplied supplies from fitting. Then no link is left out.
    kept = installed > links.capacity if flows is not None else np.ones(installed.shape, bool)
    if (
        flows := forward(
            search, network, network.supply, np.where(kept, links.most_installed, links.capacity)
        ).flows
    ) is None:
        return
    search.offer(plan := network.plan(flows))
    model, annealer = FlowModel(search, network), Annealer(search, network)
    reduced = model.limited(np.where(kept[0], np.inf, 0))
    model.solve(
        search.within(search.options["reduced_share"] * search.remaining),
        reduced,
        model.formulation.start(plan),
    )

    for _ in search.rounds():
        assert search.best is not None
        modules, distance = search.best.design.buy[0, :, 0], np.zeros(len(model.program.cost))
        put(distance, model.buy, np.where(modules > 0, -1.0, 1.0))
        cutoff = np.array([search.objective * (1 - search.options["theta"])])
        program = model.limited(np.where(modules > 0, modules, np.inf))
        program = program.with_rows("cutoff", "the cost falls", -program.cost[None], -cutoff)
        before = search.objective
        outcome = model.solve(search, replace(program, cost=distance), None, mip_max_improving_sols=1)
        if outcome.values is None or search.objective >= before:
            return
        annealer.polish(network.flows(search.best), _POLISHING_HEAT, _POLISHING_MOVES)
