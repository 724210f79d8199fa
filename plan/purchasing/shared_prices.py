"""What the links' steps cost together, through the resources that they share.

A link's ladder cannot tell whether one more wavelength finds a free port, or takes a card and a chassis. So each resource
has a price for its total use, and each step of a ladder says how much it uses. Like a ladder's, the price is what the
providers add to the cost of the whole horizon.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.plan.purchasing.cheapest import units_for
from ndc.plan.purchasing.ladders import Horizon, Ladders, ladders_of
from ndc.plan.purchasing.resources import Resources, resources_of
from ndc.problem.transforms.periods import holding_costs, one_off_prices

_LONGEST_TABLE = 512
"""Of a resource's prices. Further use costs what the listed use does on average."""
_FINEST_SHARE = 12
"""Use is counted in whole numbers: at the finest, in this many parts of the least that one unit of capacity takes."""
_FINE = 20
"""For each unit of capacity beyond a resource's limit, in prices of a usual unit."""


class SharedPrices(NamedTuple):
    """For compiled loops. P counts the resources, and K those of one link."""

    resource: Ints  # L×K, and then -1
    use: Ints  # Z×K: by each step of the ladders
    price: Floats  # P × uses

    @staticmethod
    def none(ladders: Ladders) -> "SharedPrices":
        return SharedPrices(
            ints(np.zeros((len(ladders.lowest), 0))), ints(np.zeros((len(ladders.room), 0))), np.zeros((0, 2))
        )

    def used(self, steps: Ints) -> Ints:
        """P: with each link on one of its steps."""
        return ints(
            np.bincount(
                self.resource[self.resource >= 0], self.use[steps][self.resource >= 0], len(self.price)
            )
        )

    def total(self, steps: Ints) -> float:
        used, top = self.used(steps), self.price.shape[1] - 1
        return float(self.price[np.arange(len(used)), used.clip(max=top)] @ np.maximum(used / top, 1))


class Sharing(NamedTuple):
    """The prices as they are, and with their steps smoothed, so that a search can feel its way to the next step down."""

    exact: SharedPrices
    provider_of: Ints  # V: the resource of each provider
    rise: Floats  # V × uses: the price of the provider's last item
    filled: Floats  # V × uses: the share of that item that is in use

    @staticmethod
    def none(ladders: Ladders) -> "Sharing":
        return Sharing(SharedPrices.none(ladders), np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros((0, 2)))

    @property
    def has_steps(self) -> bool:
        return bool(self.rise.any())

    def smoothed(self, power: float) -> SharedPrices:
        """The last item of each provider costs its price times its share in use to this power: from 1 down to 0."""
        price = self.exact.price.copy()
        np.subtract.at(price, self.provider_of, self.rise * (1 - self.filled**power))
        return self.exact._replace(price=price)


def unshared_ladders(horizon: Horizon, period: int) -> tuple[Ladders, Sharing]:
    return (ladders := ladders_of(horizon, period)), Sharing.none(ladders)


def shared_ladders(horizon: Horizon, period: int) -> tuple[Ladders, Sharing]:
    """The ladders with only the links' own prices, and the prices that come on top."""
    tariff = horizon.tariff
    resources = resources_of(tariff.problem, period)
    if not len(resources.limit):
        return unshared_ladders(horizon, period)
    resource, by_unit, grain = _use_by_unit(horizon, resources)
    planned = np.zeros((len(horizon.need), len(grain) + 1))
    np.add.at(planned.T, resource, np.einsum("tlu,luk->lkt", units_for(tariff, horizon.need), by_unit))
    price, rise, filled = _prices(horizon, period, resources, grain, planned[:, :-1] * grain)
    mean_rate = np.append(np.where(np.isinf(resources.limit), price[:, -1] / (_LONGEST_TABLE - 1), 0), 0)
    ladders = ladders_of(horizon, period, np.einsum("luk,lk->lu", by_unit, mean_rate[resource]))
    link = np.repeat(np.arange(len(resource)), np.diff(ladders.first))
    use = np.ceil(np.einsum("zu,zuk->zk", ladders.modules, by_unit[link]) - 1e-9)
    return ladders, Sharing(
        SharedPrices(ints(resource), ints(use), floats(price)), resources.providers.resource, rise, filled
    )


def _use_by_unit(horizon: Horizon, resources: Resources) -> tuple[Ints, Floats, Floats]:
    """Each link's resources (L×K); what one unit takes of them (L×U×K), in grains; and each resource's grain (P)."""
    tariff, entries = horizon.tariff, resources.use.tocoo()
    items, (row, item) = tariff.problem.items, entries.coords
    pairs, pair = np.unique(np.stack([items.link[item], row]), axis=1, return_inverse=True)
    slot = np.arange(pairs.shape[1]) - np.searchsorted(pairs[0], pairs[0])
    resource = np.full((len(tariff.size), slot.max() + 1), -1)
    resource[pairs[0], slot] = pairs[1]
    by_item = np.zeros((len(items) + 1, resource.shape[1]))
    by_item[item, slot[pair.ravel()]] = entries.data
    by_unit = by_item[tariff.item] * (tariff.amount * (tariff.size > 0))[..., None]

    of_entry = np.broadcast_to(resource[:, None], by_unit.shape)[by_unit > 0]
    least, parts = np.full(len(resources.limit), np.inf), np.full(len(resources.limit), _FINEST_SHARE)
    np.minimum.at(least, of_entry, by_unit[by_unit > 0])
    least[np.isinf(least)] = 1
    for count in range(_FINEST_SHARE, 0, -1):
        grains = by_unit[by_unit > 0] / least[of_entry] * count
        parts[np.bincount(of_entry, np.abs(grains - grains.round()) > 1e-6, len(least)) == 0] = count
    return resource, by_unit / np.append(least / parts, 1)[resource][:, None], least / parts


def _prices(
    horizon: Horizon, period: int, resources: Resources, grain: Floats, planned: Floats
) -> tuple[Floats, Floats, Floats]:
    """The fields `price`, `rise` and `filled`, given the resources' use in the periods that are `planned` (T×P)."""
    tariff, (resource, item, free, per) = horizon.tariff, resources.providers
    items, use = tariff.problem.items, grain[:, None] * np.arange(_LONGEST_TABLE)
    holding, rent = holding_costs(one_off_prices(tariff.problem)[1])[:, item], items.running_cost[:, item]
    # An item that provides several resources, or any amount, has no step at which one of them would need another.
    has_steps = ((np.bincount(item)[item] == 1) & ~items.continuous[item])[:, None]
    existing = items.existing[item, None]

    def wanted(amount: Floats) -> Floats:
        return np.maximum(amount - free[:, None], 0) / per[:, None]

    def rounded(number: Floats) -> Floats:
        return np.where(has_steps, np.ceil(number - 1e-9), number)

    later = np.maximum(np.maximum.accumulate(rounded(wanted(planned.T[resource])), axis=1), existing)

    def price_of(number: Floats) -> Floats:
        beyond = np.maximum(number[..., None] - later[:, None, period:], 0)
        return np.einsum("vwt,tv->vw", beyond, holding[period:]) + number * rent[period, :, None]

    number = rounded(share := wanted(use[resource]))
    by_provider = price_of(number)
    # The first item is seldom avoidable, so a search gains nothing from a slope towards it.
    rise = (by_provider - price_of(np.maximum(number - 1, 0))) * has_steps * (number > 1)
    for earlier, traffic in enumerate(np.maximum.accumulate(horizon.stands_for)[:period]):
        # On average, half of the last item stands idle.
        then = wanted(traffic * use[resource])
        then = np.where(has_steps & (then > 0), np.maximum(then + 0.5, 1), then)
        by_provider += (
            holding[earlier, :, None] * np.maximum(then - existing, 0) + rent[earlier, :, None] * then
        )

    price, limit = np.zeros(use.shape), resources.limit.copy()
    np.add.at(price, resource, by_provider)
    np.minimum.at(limit, resource, free + per * items.most_in_service[period, item])
    usual = tariff.lifetime[0].max(initial=0) or 1.0
    price += _FINE * usual * np.ceil((use - limit[:, None]) / grain[:, None] - 1e-9).clip(min=0)
    return price, rise, (share - number + 1).clip(0, 1)
