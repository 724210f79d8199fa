"""Rules that only keep headroom, such as `load <= 80% * installed`, restated as smaller capacities.

The designs and their costs stay the same, and methods that know nothing of rules then apply.
"""

from dataclasses import replace

import numpy as np

from ndc.dsl.problem import Floats, Problem, Rule


def with_headroom_folded_in(problem: Problem) -> Problem:
    """The problem as it is, unless all its rules are of that kind and nothing else looks at the full capacity."""
    by_utilization = np.array([*(function.by_utilization for function in problem.functions), False])
    if not problem.rules or problem.survive or by_utilization[problem.links.load_cost].any():
        return problem
    link = problem.arcs.channel_link
    usable = np.ones((len(problem.scenarios), len(problem.periods), len(link)))
    for rule in problem.rules:
        if (share := _usable_share(problem, rule)) is None:
            return problem
        np.minimum.at(usable, (rule.scenario, rule.period, rule.terms["load"].subject), share)
    by_link = np.ones(len(problem.links.names))
    by_link[link] = usable[0, 0]
    if (usable != by_link[link]).any():
        return problem
    links = problem.links
    derated = replace(
        links, capacity=links.capacity * by_link, module_size=links.module_size * by_link[:, None]
    )
    return replace(problem, links=derated, rules=())


def _usable_share(problem: Problem, rule: Rule) -> Floats | None:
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
