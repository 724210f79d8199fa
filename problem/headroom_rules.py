"""Recognises the rules that only keep headroom, such as `load <= 80% * installed`."""

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule


def usable_share(problem: Problem, rule: Rule) -> Floats | None:
    """R: the share of its installed capacity that each row lets its channel use. None if the rule is no headroom rule."""
    if rule.terms.keys() != {"load", "installed"} or rule.spend.any() or rule.upper.any():
        return None
    load, installed, rows = rule.terms["load"], rule.terms["installed"], np.arange(len(rule.period))
    pairs = (
        (load.row, rows),
        (installed.row, rows),
        (problem.arcs.channel_link[load.subject], installed.subject),
    )
    if not all(np.array_equal(*pair) for pair in pairs) or (installed.coefficient >= 0).any():
        return None
    return -installed.coefficient / load.coefficient
