"""The share of its capacity that a channel may use, and the most capacity that is of any use."""

from collections.abc import Sequence

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.transforms.headroom import intact_ceilings


def ceilings(problem: Problem, situations: Sequence[Situation]) -> Floats:
    """Q×C: the share of its link's installed capacity that a channel may use, 0 where it is down."""
    link, headroom = problem.arcs.channel_link, intact_ceilings(problem)
    allowed = [
        headroom[each[:2]] if each.failure == INTACT else problem.allowed_utilization(each)[link]
        for each in situations
    ]
    return np.array(allowed) * np.array([problem.working(each)[link] for each in situations])


def carried_shares(problem: Problem, situations: Sequence[Situation]) -> Floats:
    """Q×D: the share of each demand that must be routed in each situation."""
    return np.array([problem.carried(each) for each in situations])


def useful_capacity(problem: Problem) -> Floats:
    """T: more than this on one link neither fits more traffic nor lowers a cost."""
    volume = problem.highest_volume
    traffic = (volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)).max(axis=0)
    shares = [
        intact_ceilings(problem).min(),
        *(terms.utilization.min() for terms in problem.failures.statements),
    ]
    shares += [each.points[1] for each in problem.functions if each.by_utilization and len(each.points) > 1]
    return traffic / min(shares)
