"""`lns` of Álvarez-Miranda et al. (2012): the forward phase, then the flow model on the links that it used, with

u <= forward's u + w        Σ w <= T        w >= 0                                                    (4), (5)
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.compiler.program import Program
from ndc.heuristics.papers.flow_model import FlowModel
from ndc.heuristics.papers.forward import forward
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search


def run(search: Search) -> None:
    network, options, budget = SupplyNetwork(search.problem), search.options, search.options["budget"]
    is_raised = search.rng.permutation(len(network.supply)) < round(options["raised"] * len(network.supply))
    # Limits on capacity may keep the raised supplies from fitting.
    raised = is_raised.any() and forward(
        search, network, np.where(is_raised, options["factor"], 1.0)[:, None]
    )
    if not (built := forward(search, network, most=raised.installed if raised else None)):
        return
    search.offer(built.plan)

    model = FlowModel(search, network)
    modules = model.modules((raised or built).installed)
    used, width = np.flatnonzero(modules), len(model.program.cost)
    program = with_columns(model.limited(np.where(modules > 0, modules + budget, 0)), np.zeros(len(used)))
    column = sparse.eye_array(len(program.cost), format="csr")
    bought, growth = column[model.buy[used]], column[width:]
    program = program.with_rows("growth", "w is what a link gains", growth - bought, -modules[used])
    program = program.with_rows(
        "budget", "T limits the gains", -growth.sum(axis=0)[None], -np.array([budget])
    )
    model.solve(search, program, np.append(model.formulation.start(built.plan), np.zeros(len(used))))


def with_columns(program: Program, cost: Floats, binary: bool = False) -> Program:
    """With further variables, from 0 up, that no row has yet."""
    count = len(cost)
    return replace(
        program,
        cost=np.append(program.cost, cost),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, 1 if binary else np.inf)),
        integer=np.append(program.integer, np.full(count, binary)),
        matrix=sparse.hstack([program.matrix, sparse.csr_array((len(program.row_lower), count))], "csr"),
    )
