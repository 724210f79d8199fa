"""Multiband uncertainty: each band's deviations, and how many demands may fall in it."""

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.dsl.evaluate.expressions import finite_numbers, forgiving, numbers
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Cells, Type, Value
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.problem.bands import BandCounts, Multiband
from ndc.problem.network import Arcs
from ndc.problem.problem import Problem, sums_by_channel
from ndc.problem.rules import Terms

_COUNTS = ("at_least", "at_most")


def read_uncertainty(
    statement: syntax.Uncertainty | None, network: Network, arcs: Arcs, volume: Floats, may_use: Bools
) -> Multiband | None:
    if statement is None or not statement.bands:
        return None
    if not len(network.demands):
        cause = "bands are deviations of demands, and the spec has none; declare demands, or remove the bands"
        network.doubt(cause, statement.place)
        return None
    for band in statement.bands:
        number = band.deviation.operands[-1] if band.deviation.form in "+-" else band.deviation
        if (
            not band.is_amount
            and number.form == "number"
            and number.literal >= 5
            and "%" not in number.spelling
        ):
            shown, place = number.spelling, band.deviation.place
            network.doubt(
                f"this is {100 * number.literal:g}%; write that, or {shown}%, or for an amount: band by {shown}",
                place,
            )
    size = max(volume.size, volume[:, :, 0].size * arcs.channel_count) * len(statement.bands)
    limits.require_at_most(size, limits.ARRAY_CELLS, "deviations", statement.place)
    deviation = _deviations(statement, network.scope.about(network.demands), volume)
    eligible = sums_by_channel(may_use, volume > 0)
    counts = count_bands(statement, network.scope.about(network.links, arcs.channel_link), eligible)
    sign = np.sign(deviation.sum(axis=(0, 1, 2))).astype(np.int64)
    return Multiband(deviation, sign, counts, _common_shares(deviation, volume))


def count_bands(statement: syntax.Uncertainty, scope: Scope, eligible: Cells) -> BandCounts:
    """The counts for rows that `eligible` demands may load: the shape of `eligible`, then bands."""
    eligible = eligible.astype(np.int64)
    scope = scope.knowing(n=Value.of(Type.NUMBER, eligible))
    at_least = np.zeros((*eligible.shape, len(statement.bands)), np.int64)
    at_most = np.repeat(eligible[..., None], len(statement.bands), axis=-1)
    for position, band in enumerate(statement.bands):
        stated = {}
        for entry in band.counts:
            key = entry.key.text
            if key not in _COUNTS:
                raise NdcError(
                    f"a band takes at_least and at_most{did_you_mean(key, _COUNTS)}", entry.key.place
                )
            count = _count(entry, scope, eligible > 0)
            if "n" not in entry.value.variables():
                stated[key] = count
            count = np.minimum(count, eligible)
            target, rounded = (at_least, np.floor) if key == "at_least" else (at_most, np.ceil)
            target[..., position] = rounded(count)
        # Cut down to the number of demands, two plain counts would no longer show that they contradict.
        if len(stated) == len(_COUNTS):
            scope.refuse(stated["at_least"] > stated["at_most"], band.place, "at_least is above at_most")

    # The higher bands keep their least counts; what doesn't fit is given up from the lowest.
    above = np.cumsum(at_least[..., ::-1], axis=-1)[..., ::-1] - at_least
    at_least = np.clip(eligible[..., None] - above, 0, at_least)
    for position, band in enumerate(statement.bands):
        scope.refuse(
            at_least[..., position] > at_most[..., position], band.place, "at_least is above at_most"
        )
    return BandCounts(at_least, at_most)


def count_bands_of_rule(
    load: Terms,
    rows: tuple[Ints, ...],
    grid: tuple[int, ...],
    network: Network,
    problem: Problem,
    uncertainty: syntax.Uncertainty,
) -> BandCounts:
    """For a rule on load. A row on one channel has that channel's counts; any other counts `n` over all its channels."""
    assert isinstance(problem.uncertainty, Multiband)
    row_count = len(rows[0])
    channel = np.zeros(row_count, np.int64)
    channel[load.row] = load.subject
    counts = problem.uncertainty.counts[rows[0], rows[1], channel]
    lengths = np.bincount(load.row, minlength=row_count)
    counts.at_least[lengths == 0] = counts.at_most[lengths == 0] = 0
    wide = np.flatnonzero(lengths > 1)
    if len(wide):
        eligible = np.zeros(grid, np.int64)
        for row in wide:
            users = problem.may_use[load.subject[load.row == row]].any(axis=0)
            cell = tuple(axis[row] for axis in rows)
            eligible[cell] = np.count_nonzero(users & (problem.demands.volume[cell[:2]] > 0))
        links = np.unique(problem.arcs.channel_link[load.subject])
        scope = network.scope.about(network.links, links) if len(links) == 1 else network.scope
        try:
            summed = count_bands(uncertainty, scope, eligible)[tuple(axis[wide] for axis in rows)]
        except NdcError as error:
            raise NdcError(
                f"{error.cause} (a rule sums the load of several links here)", error.place
            ) from None
        counts.at_least[wide], counts.at_most[wide] = summed.at_least, summed.at_most
    return counts


def _count(entry: syntax.Entry, scope: Scope, matters: Cells) -> Cells:
    key, expr = entry.key.text, entry.value
    count = forgiving(numbers(expr, scope, matters))
    if "n" not in expr.variables():
        is_percentage = expr.form == "number" and expr.spelling.endswith("%") and expr.literal > 0
        fraction = matters & ((count != np.floor(count)) | is_percentage)
        if fraction.any():
            shown = np.broadcast_to(count, fraction.shape)[fraction][0]
            cause = f"{key} is a number of demands; for a share of them write {100 * shown:g}% * n"
            raise NdcError(cause, expr.place)
        scope.refuse(matters & (count < 0), expr.place, f"{key} must be at least 0, but is negative")
    # `n - 2` is a fair way to say "all but two", also where there is only one.
    return np.where(matters, np.maximum(count, 0), 0)


def _deviations(statement: syntax.Uncertainty, scope: Scope, volume: Floats) -> Floats:
    present = volume > 0
    noise = 1e-12 * volume
    deviations: list[Floats] = []
    for band in statement.bands:
        place = band.deviation.place
        amount = finite_numbers(band.deviation, scope, present)
        amount = np.where(present, amount, 0) * (1 if band.is_amount else volume)
        amount[np.abs(amount) <= noise] = 0
        if (amount > 0).any() and (amount < 0).any():
            raise NdcError(
                f"this band is positive{scope.locate(amount > 0)} but negative{scope.locate(amount < 0)}",
                place,
            )
        scope.refuse(volume + amount < -noise, place, "this band takes the volume below 0")
        if deviations:
            scope.refuse(
                amount < deviations[-1] - noise, place, "bands must be in rising order, but this one is lower"
            )
            amount = np.maximum(amount, deviations[-1])
        deviations.append(amount)
    return np.stack(deviations, axis=-1)


def _common_shares(deviation: Floats, volume: Floats) -> Floats | None:
    largest = np.unravel_index(volume.argmax(), volume.shape)
    shares = deviation[largest] / (volume[largest] or 1)
    return shares if np.allclose(deviation, volume[..., None] * shares, rtol=1e-12, atol=0) else None
