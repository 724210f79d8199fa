"""Cost functions of the load. The load is cut into pieces, each charged at its slope:

    load = Σ_k piece_k
    piece_k <= (point_k+1 - point_k) · installed        by utilization
    piece_k <= point_k+1 - point_k                      by load

Rising slopes fill the pieces in order by themselves. Otherwise a binary says that a piece is full, and
only then may the next one start. With the installed capacity in place of a constant, a link that
is half open in the relaxation has only half of each cheap piece.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import put
from ndc.compiler.model import Model, plain_axis
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.traffic import ChannelLoads
from ndc.plan.plan import Plan


def add_load_costs(model: Model, design: DesignPart, traffic: ChannelLoads) -> None:
    problem, functions = model.problem, model.problem.functions
    link, period = problem.arcs.channel_link[:, None], model.period[None, :]
    function = problem.links.load_cost[model.scenario, period, link]  # C×Q
    charged = (function >= 0) & model.intact & traffic.is_loaded.T
    if not charged.any():
        return
    piece_count = max(len(each.points) for each in functions)

    def table(rows: list[Floats], filler: float) -> Floats:
        padded = [np.pad(row, (0, piece_count - len(row)), constant_values=filler) for row in rows]
        return np.array(padded)[function]

    point, slope = (
        table([each.points for each in functions], np.inf),
        table([each.slopes for each in functions], 0),
    )
    width = table([np.diff(each.points) for each in functions], np.inf)
    relative = np.array([each.by_utilization for each in functions])[function, None]
    ordered = np.array([not each.is_convex for each in functions])[function, None]
    unlimited = np.isinf(problem.links.capacity[period, link])[:, :, None]
    most = model.most_load.T[:, :, None]
    reached = np.where(relative, np.isfinite(point) & ((point == 0) | ~unlimited), point < most)
    exists = charged[:, :, None] & reached
    has_next = np.pad(exists[:, :, 1:], ((0, 0), (0, 0), (0, 1)))
    room = np.where(relative | ~exists, most, np.minimum(width, most - point))

    axes = (model.axes.channel, model.axes.situation, plain_axis("piece", range(1, piece_count + 1)))
    piece = model.variables(
        "load_piece", "the load charged at one slope of the cost function", axes, exists, upper=room
    )
    model.charge_operating(np.arange(len(model.situations))[:, None], piece, slope)
    rows = model.rows("load_pieces", "the pieces add up to the load", axes[:2], charged, lower=0, upper=0)
    traffic.add_load(rows.T)
    model.add(rows[:, :, None], piece, -1)

    limited = has_next & relative
    rows = model.rows("piece_width", "a piece is a share of the installed capacity", axes, limited, upper=0)
    model.add(rows, piece)
    design.add_installed(rows, period[:, :, None], link[:, :, None], -np.where(limited, width, 0))

    full = model.variables(
        "piece_full", "1 if the piece is full", axes, has_next & ordered, upper=1, integer=True
    )
    rows = model.rows("piece_filled", "a full piece has its whole width", axes, has_next & ordered, lower=0)
    model.add(rows, piece)
    model.add(rows, full, -room)
    rows = model.rows(
        "piece_order", "the next piece waits until this is full", axes, has_next & ordered, upper=0
    )
    model.add(rows[:, :, :-1], piece[:, :, 1:])
    model.add(rows[:, :, :-1], full[:, :, :-1], -room[:, :, 1:])

    def start(plan: Plan, values: Floats) -> None:
        installed = design.read(values).installed(problem)[period, link][:, :, None]
        scale = np.where(relative & ~unlimited, installed, 1)
        beyond = traffic.loads(values).T[:, :, None] - np.where(exists, point, 0) * scale
        size = np.where(has_next, np.where(has_next, width, 0) * scale, np.inf)
        put(values, piece, np.clip(beyond, 0, size))
        put(values, full, beyond >= size)

    model.starters.append(start)
