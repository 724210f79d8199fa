"""The compact flow model as the matheuristics use it: with limits of their own on each link's modules."""

from dataclasses import replace

import numpy as np

from ndc.compiler.builder import get, put
from ndc.compiler.program import Program
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome
from ndc.dsl.problem import Floats
from ndc.heuristics.general.mip import formulate
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.network import SupplyNetwork


class FlowModel:
    """For one period and one module type a link."""

    def __init__(self, search: Search, network: SupplyNetwork) -> None:
        self._network, self.formulation = network, formulate(search)
        self.program = self.formulation.program
        self.buy = self.formulation.design.buy[0, :, 0]
        """L: the column of a link's modules, or -1."""

    def modules(self, installed: Floats) -> Floats:
        """L: how many make up an installed capacity."""
        links = self._network.links
        size, bought = links.module_size[:, 0], installed[0] > links.capacity[0]
        added = np.subtract(installed[0], links.capacity[0], out=np.zeros(len(size)), where=bought)
        return np.round(np.divide(added, size, out=added, where=size > 0))

    def limited(self, most: Floats, least: Floats | None = None) -> Program:
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        put(upper, self.buy, np.minimum(get(upper, self.buy), most))
        if least is not None:
            put(lower, self.buy, np.minimum(get(upper, self.buy), least))
        return replace(self.program, lower=lower, upper=upper)

    def solve(self, search: Search, program: Program, start: Floats | None, **options: float) -> Outcome:
        """Offers the solutions as they come."""
        request = search.request(
            start=start, gap=0.0, options=options, on_solution=lambda found: self.offer(search, found)
        )
        outcome = solve_program(program, request)
        if outcome.values is not None:
            self.offer(search, outcome.values)
        return outcome

    def flows(self, values: Floats) -> Floats | None:
        """Exact flows on a solution's modules, without the solver's tolerances."""
        network = self._network
        installed = network.links.capacity + network.links.module_size[:, 0] * np.round(get(values, self.buy))
        return network.route(network.order(), installed, network.rate)

    def offer(self, search: Search, values: Floats) -> None:
        if (flows := self.flows(values)) is not None:
            search.offer(self._network.plan(flows))
