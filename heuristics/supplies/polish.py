"""The method `polish`: the flow model with the relaxation's cuts, solved exactly near the best design.

Links on which the best design and the relaxation agree are held, as in RINS, and so are those outside a region. The
region grows while its MILPs are solved in time. In the end nothing is held, and the MILP's bound is one for the spec.
"""

import numpy as np
from scipy import sparse

from ndc.compiler.builder import ABSENT
from ndc.heuristics.general.mip import solve_whole
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.cut_bound import prove
from ndc.heuristics.supplies.flow_model import FlowModel
from ndc.heuristics.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.strengthening import Strengthener

_FIRST_REGION = 30


def run(search: Search) -> None:
    network = SupplyNetwork(search.problem)
    strengthener, model = Strengthener(network, search.rng), FlowModel(search, network)
    prove(search if search.repeatable else search.within(search.remaining / 4), strengthener)
    root, size = strengthener.root, float(_FIRST_REGION)
    rows = root.priced_rows()
    model.program = model.program.with_rows(
        "cuts", "zero-half cuts", rows.matrix @ _columns(model, root), rows.rhs
    )
    for _ in search.rounds():
        if search.best is None or size >= 2 * network.node_count:
            break
        modules = search.best.design.buy[0, :, 0]
        free = network.region(int(size), search.rng) & (np.abs(modules - root.modules) > 0.02)
        program = model.limited(np.where(free, np.inf, modules), np.where(free, 0, modules))
        phase = search if search.repeatable else search.within(search.options["seconds"])
        outcome = model.solve(phase, program, model.formulation.start(search.best))
        size = size * 1.5 if outcome.status == "optimal" else max(size / 1.5, 5)
    if search.running and not search.repeatable:
        model.formulation.program = model.program
        solve_whole(search, model.formulation, lambda values: model.offer(search, values))


def _columns(model: FlowModel, relaxation: FlowRelaxation) -> sparse.csr_array:
    """Turns the relaxation's variables into the model's: a net flow is that of one arc less the other's."""
    arcs, width, supplies = (
        relaxation.network.problem.arcs,
        relaxation.primal.shape[1],
        model.formulation.supplies,
    )
    assert supplies is not None
    arc, situation = np.nonzero(supplies.flow != ABSENT)
    link, buying = arcs.link[arc], np.flatnonzero(model.buy != ABSENT)
    entries = np.append(np.where(arcs.of_link[link, 0] == arc, 1, -1) / relaxation.unit, np.ones(len(buying)))
    own = np.append(link * width + situation, buying * width + width - 1)
    cells = own, np.append(supplies.flow[arc, situation], model.buy[buying])
    return sparse.csr_array((entries, cells), (relaxation.primal.size, len(model.program.cost)))
