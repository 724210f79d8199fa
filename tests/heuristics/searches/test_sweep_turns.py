"""How a sweep spends its turns, seen by a period search that only takes notes."""

import time

import numpy as np

import ndc
from ndc.heuristics.searches.sweep import Sweep
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import provisioned
from support.running import run_method

SPEC = "link A -- B { modules: [1 at 1] }\ndemand A -> B { volume: 2 }"


class Notes:
    def __init__(self, meanwhile=lambda: None):
        self.need, self.operating = np.zeros(1), np.zeros(1)
        self.adopted, self.seconds, self.meanwhile = [], [], meanwhile

    def adopt(self, plan):
        self.adopted.append(int(plan.design.buy.sum()))

    def optimise(self, search, task):
        self.seconds.append(search.remaining)
        self.meanwhile()
        time.sleep(search.remaining)

    def routings(self, search):
        return None


def overbuilt_search():
    """Also the optimal plan, which the search has not seen."""
    problem = ndc.loads(SPEC)
    search = run_method(problem, "construct")
    plan = provisioned(search.problem, search.best.routings)
    search.board.best, search.board.objective, search.board.bound = None, np.inf, 0.0
    search.offer(Plan(Design(plan.design.open, plan.design.buy + 1), plan.routings))
    return search, plan


def test_a_design_that_comes_in_during_a_sweep_is_adopted_once():
    search, plan = overbuilt_search()
    notes = Notes(meanwhile=lambda: search.offer(plan))
    turns = Sweep(search, lambda *_: notes).turns(0.001, 0.001)
    while len(notes.seconds) < 3:
        search.turn.end = time.monotonic() + 0.02
        next(turns)
    assert notes.adopted == [3, 2]


def test_sweeps_grow_even_if_the_first_turn_left_them_no_time():
    search, notes = overbuilt_search()[0], Notes()
    turns = Sweep(search, lambda *_: notes).turns(0.0, np.inf)
    for seconds in (0.0, 0.1, 0.3):
        search.turn.end = time.monotonic() + seconds
        next(turns)
    assert max(notes.seconds) > 0.01
