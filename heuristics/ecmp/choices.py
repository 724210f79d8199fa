"""The MILP of a design under ECMP that chooses, in each period, among a few routings that are worked out beforehand.

With y_k = 1 for the chosen one, n_kb its count of bundle b, and r_kb what each of these links then needs:

    Σ_k y_k = 1,      Σ_{l in b} open_l = Σ_k n_kb · y_k,      installed_l >= Σ_k r_kb · y_k - r_b · (1 - open_l)
    Σ_{l in b} used_l >= Σ_k n_kb · r_kb · y_k,      used_l <= installed_l,      used_l <= r_b · open_l

where r_b is the most of the r_kb. The second line only makes the relaxation stronger. The rules on the design are all
there, so with every routing listed this is the whole problem, apart from a risk measure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.compiler.model import Model, plain_axis
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.rules import add_rule
from ndc.compiler.parts.traffic import ChannelLoads
from ndc.compiler.program import Program
from ndc.heuristics.ecmp.bundles import Bundles
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.problem.problem import Problem
from ndc.problem.transforms.headroom import without_headroom

UNDECIDED = -1


class Choice(NamedTuple):
    """One routing of one period."""

    period: int
    counts: Ints  # B; UNDECIDED for a bundle whose count no choice of the period fixes
    need: Floats  # B
    cost: float  # the expected operating cost


def choice_model(problem: Problem, bundles: Bundles, choices: Sequence[Choice]) -> tuple[Program, DesignPart]:
    """The needs stand for the rules that keep headroom. The problem has no others on load."""
    model = Model(problem, [])
    design = DesignPart(model)
    for number, rule in enumerate(without_headroom(problem).rules, 1):
        add_rule(model, design, ChannelLoads(model, [], None), f"rule{number}", rule)
    period, counts, need, cost = map(np.array, zip(*choices))
    need = need * (1 - FORGIVEN)
    everywhere, axes = np.array(True), model.axes
    chosen = model.variables(
        "chosen",
        "1 for the routing that the open links give",
        (plain_axis("routing", range(len(period))),),
        everywhere,
        upper=1,
        integer=True,
    )
    model.charge(chosen, cost)
    model.add(
        model.rows("one_routing", "a period has one routing", (axes.period,), everywhere, lower=1, upper=1)[
            period
        ],
        chosen,
    )

    by_bundle, by_link = (
        (axes.period, plain_axis("bundle", range(len(bundles.first)))),
        (axes.period, axes.link),
    )
    is_decided, most = np.ones((len(axes.period), len(bundles.first)), bool), np.zeros(design.open.shape)
    is_decided[period] = counts != UNDECIDED
    np.maximum.at(most, period, need[:, bundles.of_link])
    rows = model.rows(
        "count", "the bundle has its number of open links", by_bundle, is_decided, lower=0, upper=0
    )
    model.add(rows[:, bundles.of_link], design.open)
    model.add(rows[period], chosen[:, None], -counts)

    (period_of, link), is_shared = (
        np.indices(most.shape),
        (most > 0) & (bundles.members.lengths > 1)[bundles.of_link],
    )
    # A link that is a bundle of its own needs nothing where it is closed.
    rows = model.rows("holds", "an open link holds its need", by_link, most > 0, lower=-most * is_shared)
    design.add_installed(rows, period_of, link, 1.0, most)
    model.add(rows, design.open, -most * is_shared)
    model.add(rows[period], chosen[:, None], -need[:, bundles.of_link])

    used = model.variables("used", "the capacity that the link is open with", by_link, is_shared)
    rows = model.rows("used_is_installed", "what is used is installed", by_link, is_shared, lower=0)
    design.add_installed(rows, period_of, link, 1.0, most)
    model.add(rows, used, -1)
    rows = model.rows("used_is_open", "what is used is open", by_link, is_shared, lower=0)
    model.add(rows, design.open, most)
    model.add(rows, used, -1)
    rows = model.rows(
        "bundle_holds", "the bundle holds its need", by_bundle, is_shared[:, bundles.first], lower=0
    )
    model.add(rows[:, bundles.of_link], used)
    model.add(rows[period], chosen[:, None], -need * counts)
    return model.program(), design
