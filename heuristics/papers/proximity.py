"""`proximity` of Cacchiani et al.: construction, a MILP on the reduced graph, then proximity search.

From the best design û, the last phase looks for the first solution with z = 0 of the flow model under

    minimise Σ_(û = 0) u - Σ_(û > 0) u + M·z,      cost - θ·z <= cost(û) - θ,      u <= û where û > 0     (9) to (16)
"""

from dataclasses import replace

import numpy as np

from ndc.compiler.builder import put
from ndc.heuristics.papers.flow_model import FlowModel
from ndc.heuristics.papers.forward import forward
from ndc.heuristics.papers.lns import with_columns
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search
from ndc.heuristics.searches.supplies.ruin_repair import Annealer

_THETA_SHARES = 1e-6, 5e-5
"""Of the cost. A smaller θ is lost in the solver's tolerance, and a larger passes over designs where money is small."""
_POLISHING = 1e-6, 5
"""No heat, so that it is a descent, and so many moves for each link."""


def run(search: Search) -> None:
    network, links, options = SupplyNetwork(search.problem), search.problem.links, search.options
    # Limits on capacity may keep the multiplied supplies from fitting. Then no link is left out.
    multiplied = forward(search, network, options["factor"])
    kept = multiplied.installed > links.capacity if multiplied else np.ones(links.capacity.shape, bool)
    if not (built := forward(search, network, most=np.where(kept, links.most_installed, links.capacity))):
        return
    search.offer(built.plan)

    model, phase = FlowModel(search, network), search.within(options["reduced_share"] * search.remaining)
    model.solve(phase, model.limited(np.where(kept[0], np.inf, 0)), model.formulation.start(built.plan))

    for _ in search.rounds():
        if not _improve_nearby(search, model):
            return
        if options["polish"] and search.best is not None:
            Annealer(search, network).polish(network.flows(search.best), *_POLISHING)


def _improve_nearby(search: Search, model: FlowModel) -> bool:
    if (best := search.best) is None:
        return False
    modules, cost, distance = best.design.buy[0, :, 0], search.objective, np.zeros(len(model.program.cost))
    one_unit = 1 / search.board.scale.units.money
    theta = search.options["theta"] * cost or np.clip(one_unit, *np.multiply(_THETA_SHARES, cost))
    put(distance, model.buy, np.where(modules > 0, -1.0, 1.0))
    program = replace(model.limited(np.where(modules > 0, modules, np.inf)), cost=distance)
    penalty = 100.0 * (modules.sum() + 1)
    program = with_columns(program, np.array([penalty]), binary=True)
    saving = np.append(-model.program.cost, theta if search.options["slack"] else 0)
    program = program.with_rows("cutoff", "the cost falls by θ", saving[None], np.array([theta - cost]))
    start = np.append(model.formulation.start(best), 1) if search.options["slack"] else None
    model.solve(search, program, start, objective_target=penalty / 2)
    return search.objective < cost
