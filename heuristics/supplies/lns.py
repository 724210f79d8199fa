"""The method `lns` of Álvarez-Miranda et al. (2012): the forward phase, then a MILP on the links that it used.

u <= forward's u + w        Σ w <= T        w >= 0
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.compiler.builder import get
from ndc.compiler.program import Program
from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.flow_model import FlowModel
from ndc.heuristics.supplies.forward import forward
from ndc.heuristics.supplies.network import SupplyNetwork


def run(search: Search) -> None:
    network, options = SupplyNetwork(search.problem), search.options
    count = len(network.supply)
    is_raised = search.rng.permutation(count) < round(options["raised"] * count)
    installed, flows = forward(
        search, network, network.supply * np.where(is_raised, options["factor"], 1.0)[:, None]
    )
    if flows is None:
        installed, flows = forward(search, network, network.supply)
    elif is_raised.any():
        flows = forward(search, network, network.supply, installed).flows
    if flows is None:
        return
    search.offer(plan := network.plan(flows))
    model = FlowModel(search, network)
    modules, start = model.modules(installed), model.formulation.start(plan)
    used = np.flatnonzero(modules)
    program = model.limited(np.where(modules > 0, modules + options["budget"], 0))
    growth = np.maximum(get(start, model.buy) - modules, 0)[used]
    model.solve(
        search,
        _with_budget(program, model.buy[used], modules[used], options["budget"]),
        np.append(start, growth),
    )


def _with_budget(program: Program, columns: Ints, modules: Floats, budget: float) -> Program:
    count, (height, width) = len(columns), program.matrix.shape
    bought = sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))
    growth = sparse.vstack([-sparse.eye_array(count), sparse.csr_array(np.ones((1, count)))])
    left = sparse.vstack([program.matrix, bought, sparse.csr_array((1, width))])
    return replace(
        program,
        cost=np.append(program.cost, np.zeros(count)),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, np.inf)),
        integer=np.append(program.integer, np.zeros(count, bool)),
        matrix=sparse.hstack(
            [left, sparse.vstack([sparse.csr_array((height, count)), growth])], format="csr"
        ),
        row_lower=np.append(program.row_lower, np.full(count + 1, -np.inf)),
        row_upper=np.concatenate([program.row_upper, modules, [budget]]),
    )
