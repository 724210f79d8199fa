"""The prices of the resources that links share, as a search moves its links up and down their ladders."""

from ndc.base.arrays import Ints
from ndc.base.jit.compiled import inlined
from ndc.plan.purchasing.shared_prices import SharedPrices


@inlined
def _price_at(shared: SharedPrices, resource: int, use: int) -> float:
    top = shared.price.shape[1] - 1
    return shared.price[resource, use] if use <= top else shared.price[resource, top] * use / top


@inlined
def shared_price(shared: SharedPrices, used: Ints) -> float:
    total = 0.0
    for resource in range(len(used)):
        total += _price_at(shared, resource, used[resource])
    return total


@inlined
def shared_change(shared: SharedPrices, used: Ints, link: int, step: int, other: int) -> float:
    """What the shared price rises by if a link goes from the `step` that `used` has it on to another."""
    change = 0.0
    for slot in range(shared.resource.shape[1]):
        resource = shared.resource[link, slot]
        if resource >= 0:
            after = used[resource] + shared.use[other, slot] - shared.use[step, slot]
            change += _price_at(shared, resource, after) - _price_at(shared, resource, used[resource])
    return change


@inlined
def change_use(shared: SharedPrices, used: Ints, link: int, step: int, other: int) -> None:
    for slot in range(shared.resource.shape[1]):
        if shared.resource[link, slot] >= 0:
            used[shared.resource[link, slot]] += shared.use[other, slot] - shared.use[step, slot]
