"""The compact flow model as the papers on supplies use it: with limits of their own on each link's modules."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import get, put
from ndc.compiler.program import Program
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome
from ndc.heuristics.milp.growing_model import formulate
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search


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

    def limited(self, most: Floats) -> Program:
        """With at most so many modules on each link."""
        upper = self.program.upper.copy()
        put(upper, self.buy, np.minimum(get(upper, self.buy), most))
        return replace(self.program, upper=upper)

    def solve(self, search: Search, program: Program, start: Floats | None, **options: float) -> Outcome:
        """Offers the solutions as they come."""
        request = search.request(
            start=start, gap=0.0, options=options, on_solution=lambda found: self.offer(search, found)
        )
        outcome = solve_program(program, request)
        if outcome.values is not None:
            self.offer(search, outcome.values)
        return outcome

    def offer(self, search: Search, values: Floats) -> None:
        """With exact flows on the solution's modules, free of the solver's tolerances."""
        network = self._network
        installed = network.links.capacity + network.links.module_size[:, 0] * np.round(get(values, self.buy))
        # Lower unit costs must not tempt a scenario to buy more, unless the tolerances leave it no choice.
        flows = network.route_within(installed)
        if flows is not None or (flows := network.route(installed)) is not None:
            search.offer(network.plan(flows))
