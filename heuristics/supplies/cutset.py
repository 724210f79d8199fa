"""The method `cutset` of Álvarez-Miranda et al. (2012): exact, on capacity variables alone."""

import numpy as np

from ndc.dsl.problem import Floats
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.covering import CoveringProgram, Rows
from ndc.heuristics.supplies.cut_sets import CutSets
from ndc.heuristics.supplies.cutting import branch, tighten
from ndc.heuristics.supplies.network import SupplyNetwork

_DEPTH = 3
_CREEP = 0.01


class _Model:
    fixed_cost = 0.0

    def __init__(self, search: Search, cut_sets: CutSets) -> None:
        self._search, self._cut_sets = search, cut_sets

    def separate(self, values: Floats) -> Rows:
        rows = self._cut_sets.separate(values, _DEPTH, _CREEP)
        return rows if len(rows.rhs) > 20 else Rows.joined([rows, self._cut_sets.separate(values, _DEPTH)])

    def offer(self, values: Floats) -> None:
        network = self._cut_sets.network
        installed = self._cut_sets.installed(np.floor(values + 0.4))
        if (flows := network.route(network.order(), installed, network.rate)) is not None:
            self._search.offer(network.plan(flows))

    def start(self) -> Floats | None:
        return None if self._search.best is None else self._cut_sets.values(self._search.best)


def run(search: Search) -> None:
    solve(search, search.options["zero_half"])


def solve(search: Search, zero_half: bool) -> None:
    cut_sets = CutSets(SupplyNetwork(search.problem))
    program, model = CoveringProgram(cut_sets.cost, cut_sets.upper), _Model(search, cut_sets)
    program.add(cut_sets.first_rows())
    tighten(search, program, model, zero_half)
    branch(search, program, model)
