"""The spec's `require` statements, each as a family of rows. A row on `load` must hold in the worst case."""

import numpy as np
from scipy import sparse

from ndc.compiler.builder import ABSENT
from ndc.compiler.model import Model, plain_axis
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.traffic import ChannelLoads
from ndc.problem.fields import CAPEX, OPEX
from ndc.problem.rules import ALL_PERIODS, ON_ITEMS, Rule
from ndc.problem.transforms.costs import is_budget

_DECISIVE = 1e3
"""In a budget's row, costs are capped at this many times the budget. More would change nothing, and hurt precision."""


def add_rule(model: Model, design: DesignPart, traffic: ChannelLoads, name: str, rule: Rule) -> None:
    problem = model.problem
    position = np.full((len(problem.scenarios), len(problem.periods)), ABSENT)
    position[model.scenario[model.intact], model.period[model.intact]] = np.flatnonzero(model.intact)
    situation = position[rule.scenario, rule.period]
    stated = np.flatnonzero(situation != ABSENT) if "load" in rule.terms else np.arange(len(situation))

    keys = [(model.axes.channel, rule.channel)] if (rule.channel >= 0).any() else []
    if rule.site is not None and len(rule.site):
        names, site = np.unique(rule.site, return_inverse=True)
        keys.append((plain_axis(rule.site_noun, names.tolist()), site))
    if (rule.period != ALL_PERIODS).any():
        keys.append((model.axes.period, rule.period))
    if "load" in rule.terms or rule.scenario.any():
        keys.append((model.axes.scenario, rule.scenario))
    axes, index = tuple(axis for axis, _ in keys), tuple(positions[stated] for _, positions in keys)
    rows = np.full(len(situation), ABSENT)
    meaning = f"the rule on line {rule.place.line} of the spec"
    if axes:
        rows[stated] = model.rows(
            name, meaning, axes, index, lower=rule.lower[stated], upper=rule.upper[stated]
        )
    elif len(rows):
        rows[0] = model.rows(name, meaning, (), np.array(True), lower=rule.lower[0], upper=rule.upper[0])

    decisive = _DECISIVE * np.where(is_budget(rule), np.abs(rule.upper), np.inf)
    row = np.flatnonzero(rule.spend)
    design.add_spend(
        rows[row], rule.period[row], rule.spend[row], decisive[row] / abs(rule.spend[row]), CAPEX | OPEX
    )
    for quantity, (row, subject, coefficient, period) in rule.terms.items():
        if quantity == "open":
            model.add(rows[row], design.open[period, subject], coefficient)
        elif quantity == "bought":
            model.add(rows[row, None], design.buy[period, subject], coefficient[:, None])
        elif quantity == "link_spend":
            design.add_link_spend(rows[row], period, subject, coefficient, decisive[row] / abs(coefficient))
        elif quantity in ("capex", "opex"):
            on = CAPEX if quantity == "capex" else OPEX
            design.add_spend(rows[row], period, coefficient, decisive[row] / abs(coefficient), on)
        elif quantity in ON_ITEMS:
            columns = design.items.ordered if quantity == "ordered" else design.items.in_service
            model.add(rows[row], columns[period, subject], coefficient)
        elif quantity == "installed":
            design.add_installed(rows[row], period, subject, coefficient)
        else:
            weights = sparse.csr_array(
                (coefficient, (row, subject)), shape=(len(rows), problem.arcs.channel_count)
            )
            protection = rule.protection and rule.protection[stated]
            traffic.add_uncertain_load(
                name, axes, index, rows[stated], situation[stated], weights[stated], protection
            )
