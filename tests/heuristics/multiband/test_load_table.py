"""Incremental worst-case loads against the verifier's."""

import numpy as np
import pytest

import ndc
from ndc.heuristics.multiband.load_table import empty_table
from ndc.heuristics.multiband.path_pool import candidates_of, routing_on
from ndc.heuristics.multiband.state import UNROUTED, reroute
from ndc.plan.loads import Loads
from support.networks import hard_spec

EXACT = [
    "",
    "band +20% { at_most: 3 }",
    "band by peak { at_most: 10% * n }",
    "band -20% { at_least: 30% * n }, band -10% { at_least: 50% * n }, band 0% { at_least: 1 }, band +30% { at_most: 2 }",
    "band -10% { at_least: 2 }, band +10% { at_most: 20% * n }, band +20% { at_most: 0 }, band +40% { at_most: 5% * n }",
]
CROSSING = "band by peak { at_most: 2 }, band by peak + volume { at_most: 1 }"


def loads_after_random_moves(bands):
    network = hard_spec(side=4, periods=2).rsplit("uncertainty", 1)[0]
    problem = ndc.loads(f"{network}demands {{ peak: 200 / volume }}\nuncertainty multiband {{ {bands} }}")
    paths, situations, rng = problem.paths, problem.situations(), np.random.default_rng(0)
    table = empty_table(problem, situations)
    candidates = candidates_of(problem, paths, np.zeros((2, len(paths))))
    chosen = np.full(problem.demands.volume.shape[1:], UNROUTED)
    for _ in range(30):
        for row, path in rng.integers([2, len(paths)], size=(100, 2)).tolist():
            reroute(table, candidates, chosen, row, int(paths.demand[path]), path)
        yield (
            table.load,
            np.array(
                [Loads(problem, each, routing_on(paths, row)).worst for each, row in zip(situations, chosen)]
            ),
        )


@pytest.mark.parametrize("bands", EXACT)
def test_they_are_equal_where_demands_rank_alike_in_all_bands(bands):
    for incremental, verified in loads_after_random_moves(bands):
        assert incremental == pytest.approx(verified)


def test_they_are_never_too_low_where_the_ranks_cross():
    for incremental, verified in loads_after_random_moves(CROSSING):
        assert (verified - 1e-9 <= incremental).all()
        assert (incremental <= 1.5 * verified).all()
