"""Runs one method in the test's own process, where its errors are not turned into warnings."""

import time
from pathlib import Path

import numpy as np

from ndc.heuristics.board import Board, Warned
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.construction import construct
from ndc.heuristics.search import Search

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"


def new_search(problem, method="test", seconds=60.0, seed=0, gap=1e-7, options=None, own_best=None):
    def publish(news):
        assert not isinstance(news, Warned), news.text

    deadline = time.monotonic() + seconds
    return Search(
        Board(problem, publish),
        method,
        deadline,
        np.random.default_rng(seed),
        gap,
        options or {},
        own_best=own_best,
    )


def run_alone(problem, name, **options):
    """Without a design to start from, which could end the method early or cap its bound."""
    search = new_search(problem, name, options=METHODS[name].settings(options))
    METHODS[name].run(search)
    return search


def run_method(problem, name, seconds=60.0, seed=0, **options):
    """The Search after the constructed start and the method. Small specs keep their own units in it."""
    method = METHODS[name]
    search = new_search(problem, name, seconds, seed, options=method.settings(options))
    construct.run(search)
    if search.running:
        method.run(search)
    return search
