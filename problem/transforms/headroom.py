"""Rules that only keep headroom, such as `load <= 80% * installed`, as ceilings on utilization."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.headroom_rules import usable_share
from ndc.problem.problem import Problem


def intact_ceilings(problem: Problem) -> Floats:
    """S×T×C: the highest utilization that the headroom rules allow in the intact network."""
    ceiling = np.ones((len(problem.scenarios), len(problem.periods), problem.arcs.channel_count))
    for rule in problem.rules:
        if (share := usable_share(problem, rule)) is not None:
            np.minimum.at(ceiling, (rule.scenario, rule.period, rule.terms["load"].subject), share)
    return ceiling


def without_headroom(problem: Problem) -> Problem:
    return replace(
        problem, rules=tuple(rule for rule in problem.rules if usable_share(problem, rule) is None)
    )


def with_headroom_folded_in(problem: Problem) -> Problem:
    """An equivalent problem with smaller capacities in place of the headroom rules, or else the problem itself.

    That needs one ceiling for each link, and no failure, cost function or other rule that reads the capacities.
    """
    by_utilization = np.array([*(function.by_utilization for function in problem.functions), False])
    if not problem.rules or problem.survive or by_utilization[problem.links.load_cost].any():
        return problem
    rest = without_headroom(problem)
    if any("installed" in rule.terms for rule in rest.rules):
        return problem
    link, ceiling = problem.arcs.channel_link, intact_ceilings(problem)
    by_link = np.ones(len(problem.links.names))
    by_link[link] = ceiling[0, 0]
    if len(rest.rules) == len(problem.rules) or (ceiling != by_link[link]).any():
        return problem
    links = problem.links
    derated = replace(
        links, capacity=links.capacity * by_link, module_size=links.module_size * by_link[:, None]
    )
    items = replace(problem.items, size=problem.items.size * by_link[problem.items.link])
    return replace(rest, links=derated, items=items)
