"""The user's rules, a family for each. One on `load` is protected like a capacity row."""

import numpy as np
from scipy import sparse

from ndc.compiler.builder import ABSENT
from ndc.compiler.model import Model
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.traffic import Traffic
from ndc.dsl.problem import Rule


def add_rule(model: Model, design: DesignPart, traffic: Traffic, name: str, rule: Rule) -> None:
    problem = model.problem
    position = np.full((len(problem.scenarios), len(problem.periods)), ABSENT)
    position[model.scenario[model.intact], model.period[model.intact]] = np.flatnonzero(model.intact)
    situation = position[rule.scenario, rule.period]
    stated = np.flatnonzero(situation != ABSENT) if "load" in rule.terms else np.arange(len(situation))

    keys = [(model.axes.channel, rule.channel)] if (rule.channel >= 0).any() else []
    keys.append((model.axes.period, rule.period))
    if "load" in rule.terms or rule.scenario.any():
        keys.append((model.axes.scenario, rule.scenario))
    axes, index = tuple(axis for axis, _ in keys), tuple(positions[stated] for _, positions in keys)
    rows = np.full(len(situation), ABSENT)
    meaning = f"the rule on line {rule.place.line} of the spec"
    rows[stated] = model.rows(name, meaning, axes, index, lower=rule.lower[stated], upper=rule.upper[stated])

    spending = np.flatnonzero(rule.spend)
    design.add_spend(rows[spending], rule.period[spending], rule.spend[spending])
    for quantity, (row, subject, coefficient) in rule.terms.items():
        period = rule.period[row]
        if quantity == "open":
            model.add(rows[row], design.open[period, subject], coefficient)
        elif quantity == "bought":
            model.add(rows[row, None], design.buy[period, subject], coefficient[:, None])
        elif quantity == "installed":
            design.add_installed(rows[row], period, subject, coefficient)
        else:
            weights = sparse.csr_array(
                (coefficient, (row, subject)), shape=(len(rows), problem.arcs.channel_count)
            )
            counts = rule.counts and rule.counts[stated]
            traffic.add_uncertain_load(
                name, axes, index, rows[stated], situation[stated], weights[stated], counts
            )
