import numpy as np
import pytest

import ndc
from ndc.heuristics.loads.table import empty_table
from ndc.heuristics.papers.ant import UNROUTED, ChoiceRule, candidates_of, route_ant
from support.networks import hard_spec

# The relaxation is worth 3 with the demand on the first link, and 6 on the second.
TWO_LINKS = """
link cheap: A -- B { modules: [1 at 1] }
link expensive: A -- B { modules: [1 at 2] }
demand A -> B { volume: 3 }
routing single_path { paths: 2 shortest }
"""
# Only `late` works in the second period, so its modules are bought anyway, and cost 1 more if bought early.
GROWING = """
periods 2
link early: A -- B { modules: [1 at 2], failed: t == 1 }
link late: A -- B { modules: [1 at 5 - t] }
demand A -> B { volume: 1 }
routing single_path { paths: 2 shortest }
"""


@pytest.mark.parametrize(
    ("spec", "rule", "chance"),
    [
        (TWO_LINKS, ChoiceRule(0.5, 1.0, False, 1.0), (4 + 3) / (4 + 3 + 1 + 6)),
        (TWO_LINKS, ChoiceRule(0.25, 2.0, False, 0.0), (1 + 0.75) / (1 + 0.75 + 0.25 + 0.75 / 4)),
        (TWO_LINKS, ChoiceRule(0.5, 1.0, True, 0.0), 0.5 * 4 / 5 + 0.5 * 2 / 3),
        (GROWING, ChoiceRule(0.0, 1.0, False, 1.0), 6 / (6 + 5)),
        (GROWING, ChoiceRule(0.0, 1.0, False, 0.0), 0.5 / (0.5 + 1)),
    ],
)
def test_an_ant_chooses_by_the_papers_formula(spec, rule, chance):
    problem = ndc.loads(spec)
    candidates, table = candidates_of(problem, problem.paths), empty_table(problem, problem.situations())
    trail, choice = (
        np.tile([4.0, 1.0], (len(candidates.volume), 1)),
        np.full(candidates.volume.shape, UNROUTED),
    )
    firsts = 0
    for seed in range(3000):
        route_ant(candidates, rule, trail, seed, choice, table)
        firsts += choice[0, 0] == 0
    assert firsts / 3000 == pytest.approx(chance, abs=0.025)


@pytest.mark.parametrize("relaxation", ["ascent", "lp"])
def test_the_ants_beat_shortest_paths_and_rins_beats_the_ants(alone, relaxation):
    problem = ndc.loads(hard_spec(side=3, periods=1))
    ants, with_rins = (
        alone(problem, "aco", iterations=2, relaxation=relaxation, rins_share=share) for share in (0, 0.5)
    )
    assert ants.bound < with_rins.objective < ants.objective < alone(problem, "shortest-path").objective


def test_an_ant_walks_even_if_all_time_is_to_go_to_rins(alone):
    assert alone(ndc.loads(TWO_LINKS), "aco", rins_share=1).objective == 3
