"""The rows that keep each load within its capacity, and traffic off closed links.

    worst-case load <= utilization · (capacity · open + Σ_m size_m · owned_m + Σ_i size_i · in_service_i)
    forecast load   <= M · open                    where the first row doesn't imply it
    a commodity's traffic on a link <= (all of it) · open            the *strong* linking rows

M is the traffic that may use the channel, or the most that it can hold if that is less. No capacity,
module or whole item counts for more than the worst that all this traffic can be.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.model import Model
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.traffic import Carriers, ChannelLoads

MOST_STRONG_ROWS = 30_000
"""The most strong linking rows that are added unasked. More slow a solver down more than they help it."""


def add_capacity(
    model: Model, design: DesignPart, traffic: ChannelLoads, strong: bool | None, lazy: bool
) -> None:
    problem, links, uncertainty = model.problem, model.problem.links, model.problem.uncertainty
    axes, link = (model.axes.channel, model.axes.situation), problem.arcs.channel_link
    cell = model.period[:, None], link
    utilization = model.utilization[:, link]
    most_needed = model.most_worst_load / utilization
    can_overload = traffic.is_loaded & (not lazy)
    if traffic.is_settled.any():
        settled = traffic.is_settled[:, None]
        need = traffic.settled_worst_loads() / utilization
        most_needed = np.where(settled, need, most_needed)
        can_overload &= ~settled | _is_peak(need, model.period)
    can_overload &= most_needed > links.capacity[cell]

    channel, situation = np.nonzero(can_overload.T)
    rows = model.rows("capacity", "the load fits the installed capacity", axes, (channel, situation), upper=0)
    period = model.period[situation]
    own = situation, channel
    design.add_installed(rows, period, link[channel], -utilization[own], most_needed[own])
    weights = sparse.csr_array(
        (np.ones(len(rows)), channel, np.arange(len(rows) + 1)), shape=(len(rows), len(link))
    )
    protection = uncertainty.protection(model.scenario[situation], period, channel) if uncertainty else None
    traffic.add_uncertain_load("capacity", axes, (channel, situation), rows, situation, weights, protection)

    # Demands that must fall can make the forecast load larger than the worst case.
    may_fall = uncertainty is not None and bool(uncertainty.fall.any())
    has_units = design.units.size[link].any(axis=1)
    gated = traffic.is_loaded & design.may_close[cell] & (~can_overload | has_units | may_fall)
    gated &= ~traffic.is_settled[:, None]
    most = model.most_load if may_fall else np.minimum(model.most_load, problem.most_installed[cell])
    rows = model.rows("closed", "a closed link carries nothing", axes, gated.T, upper=0).T
    traffic.add_load(rows)
    model.add(rows, design.open[cell], -most)

    if strong is not False and design.may_close.any():
        for carriers in traffic.carriers:
            _add_strong_linking(model, design, carriers, np.inf if strong else MOST_STRONG_ROWS)


def _is_peak(need: Floats, period: Ints) -> Bools:
    """Q×C: true in the one situation of each period that needs most capacity on the channel."""
    is_peak = np.zeros(need.shape, bool)
    for each in np.unique(period):
        positions = np.flatnonzero(period == each)
        is_peak[positions[need[positions].argmax(axis=0)], np.arange(need.shape[1])] = True
    return is_peak


def _add_strong_linking(model: Model, design: DesignPart, carriers: Carriers, most_rows: float) -> None:
    if not carriers.commodity_axes:
        return
    owner, link = carriers.arcs.row_of_value, model.problem.arcs.link[carriers.arcs.values]
    closable = design.may_close[model.period[carriers.situation[owner]], link]
    owner, link = owner[closable], link[closable]
    axes = (*carriers.commodity_axes, model.axes.link, model.axes.situation)
    shape = [len(axis) for axis in axes]
    keys = np.ravel_multi_index((carriers.commodity[owner], link, carriers.situation[owner]), shape)
    keys, first, row_of_term = np.unique(keys, return_index=True, return_inverse=True)
    if len(keys) <= most_rows:
        index = np.unravel_index(keys, shape)
        rows = model.rows(
            f"{carriers.prefix}needs_open",
            f"traffic of the {carriers.name} needs the link open",
            axes,
            index,
            upper=0,
        )
        model.add(rows[row_of_term], carriers.column[owner])
        model.add(rows, design.open[model.period[index[2]], index[1]], -carriers.whole[owner[first]])
