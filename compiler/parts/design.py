"""The design: which links are open, which modules are bought when, and the items, whose rows are in `items.py`.

    owned[l,m,t] = owned[l,m,t-1] + buy[l,m,t]        Σ_m owned[l,m,t] <= max_modules[l,t]
    kept[l,t] = open[l,t] · open[l,t-1], by its three linear rows
    spend[t] = Σ_l price(opened) · (open - kept) + price(kept) · kept + Σ_m price(bought) · buy + price(owned) · owned
               + Σ_i cost · ordered + rent · in_service

`open` exists for every link, fixed at 1 where nothing is gained by closing, so that no row and no
objective needs a constant. With one period, `owned` is `buy`. A price is the sum of the build costs that
are declared for that decision.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.builder import ABSENT, get, put
from ndc.compiler.model import Model
from ndc.compiler.parts.items import ItemsPart
from ndc.plan.cost import needs_cheapest_routing
from ndc.plan.plan import Design, Plan
from ndc.problem.fields import CAPEX, OPEX, Decision
from ndc.problem.items import NO_LINK
from ndc.problem.rules import MONEY, ON_ITEMS


class CapacityUnits(NamedTuple):
    """What adds capacity to each link: its module types, and then its items that have a size (U in shapes)."""

    columns: Ints  # T×L×U: the numbers that the link has, or ABSENT
    size: Floats  # L×U
    is_whole: Bools  # L×U


class DesignPart:
    """The design's variables. Their arrays are indexed by period first, like those of the `Problem`."""

    def __init__(self, model: Model) -> None:
        self._model = model
        problem, links = model.problem, model.problem.links
        ruled = {quantity for rule in problem.rules for quantity in rule.terms}
        if any(rule.spend.any() for rule in problem.rules):
            ruled.add("spend")
        self._price = price = {decision: links.price_of(decision) for decision in Decision}
        # A link that costs nothing, and that no rule counts, may as well be open.
        is_free = ~(price[Decision.OPENED] + price[Decision.KEPT]).any(axis=0)
        is_free &= ruled.isdisjoint({"open", "installed"})
        # Closing a free link can narrow the scenarios' spread, and a scenario routed alone must find it closed.
        is_free &= not (
            needs_cheapest_routing(problem) or len(model.situations) == 1 < len(problem.scenarios)
        )
        # Under ECMP, closing a link is how the design keeps traffic off it.
        is_free &= not problem.routing.decided_by_design
        self.may_close = ~(links.always_open | is_free)  # T×L
        self._add_opening(not ruled.isdisjoint({"capex", "opex"}))
        only_for_load = ruled.isdisjoint({"installed", "bought", "spend", *MONEY})
        self._add_modules(only_for_load)
        self.items = ItemsPart(model, self._useful_items(only_for_load))
        self.units = self._capacity_units()
        for columns, cost in self._link_terms(slice(None), np.array(np.inf), frozenset(Decision)):
            model.charge(columns, cost)
        model.charge(self.items.ordered, problem.items.price_of(Decision.ORDERED))
        model.charge(self.items.in_service, problem.items.price_of(Decision.IN_SERVICE))
        model.starters.append(self._start)

    @property
    def needs_a_whole_unit(self) -> Bools:
        """T×L: the links that have no capacity without a module or a whole item."""
        return (self._model.problem.links.capacity == 0) & self.units.is_whole.all(axis=1)

    def add_installed(self, rows: Ints, period: Any, link: Any, factor: Any, useful: Any = np.inf) -> None:
        """Add `factor` times the installed capacity. No whole part of it counts for more than `useful`."""
        links, factor, useful = self._model.problem.links, np.asarray(factor), np.asarray(useful)
        capacity = np.where(rows != ABSENT, np.minimum(links.capacity[period, link], useful), 0)
        self._model.add(rows, self.open[period, link], factor * capacity)
        columns, size, is_whole = self.units
        sizes = np.minimum(size[link], np.where(is_whole[link], useful[..., None], np.inf))
        self._model.add(rows[..., None], columns[period, link], factor[..., None] * sizes)

    def add_link_spend(
        self,
        rows: Ints,
        period: Ints,
        link: Any,
        factor: Floats,
        most: Floats,
        on: Collection[Decision] = CAPEX | OPEX,
    ) -> None:
        """Add `factor` times what the links spend `on` decisions in the period. No whole cost counts beyond `most`."""
        rows, period, link, factor, most = np.broadcast_arrays(rows, period, link, factor, most)
        item = self._model.problem.items.on_links(len(self.may_close[0]))[link]
        terms = self._link_terms((period, link), most, on) + self._item_terms(
            period[..., None], item, most[..., None], on
        )
        for columns, cost in terms:
            by_module = (..., *[None] * (columns.ndim - rows.ndim))
            self._model.add(rows[by_module], columns, factor[by_module] * cost)

    def add_spend(
        self, rows: Ints, period: Ints, factor: Floats, most: Floats, on: Collection[Decision]
    ) -> None:
        """Like `add_link_spend`, for the whole network."""
        problem = self._model.problem
        rows, period, factor, most = rows[:, None], period[:, None], factor[:, None], most[:, None]
        self.add_link_spend(rows, period, np.arange(len(problem.links.names)), factor, most, on)
        for columns, cost in self._item_terms(
            period, np.flatnonzero(problem.items.link == NO_LINK), most, on
        ):
            self._model.add(rows, columns, factor * cost)

    def _link_terms(self, cell: Any, most: Floats, on: Collection[Decision]) -> list[tuple[Ints, Floats]]:
        """The variables and coefficients of the spending at `cell`, an index into T×L, apart from the items."""
        price = {decision: each * (decision in on) for decision, each in self._price.items()}
        opening, keeping = (np.minimum(price[each][cell], most) for each in (Decision.OPENED, Decision.KEPT))
        return [
            (self.open[cell], opening),
            (self.kept[cell], keeping - opening),
            (self.buy[cell], np.minimum(price[Decision.BOUGHT][cell], most[..., None])),
            (self.owned[cell], np.minimum(price[Decision.OWNED][cell], most[..., None])),
        ]

    def _item_terms(
        self, period: Ints, item: Ints, most: Floats, on: Collection[Decision]
    ) -> list[tuple[Ints, Floats]]:
        """Likewise for items, of which -1 stands for none."""
        items = self._model.problem.items
        most = np.where(items.continuous[item], np.inf, most)
        return [
            (
                columns[period, item],
                np.minimum(items.price_of(decision, only_spent=True)[period, item], most) * (item >= 0),
            )
            for decision, columns in (
                (Decision.ORDERED, self.items.ordered),
                (Decision.IN_SERVICE, self.items.in_service),
            )
            if decision in on
        ]

    def columns_and_values(self, design: Design) -> tuple[Ints, Floats]:
        """The design's variables, with the values that they have in `design`."""
        is_open = design.open | ~self.may_close
        kept = is_open & np.roll(is_open, 1, axis=0)
        pairs = [
            (self.open, is_open),
            (self.kept, kept),
            (self.buy, design.buy),
            (self.owned, design.buy.cumsum(axis=0)),
            *zip((self.items.in_service, self.items.ordered), design.equipment(self._model.problem)),
        ]
        columns, values = (np.concatenate([array.ravel() for array in arrays]) for arrays in zip(*pairs))
        return columns[columns != ABSENT], values[columns != ABSENT].astype(float)

    def read(self, values: Floats) -> Design:
        buy = np.round(get(values, self.buy)).astype(np.int64)
        return Design(values[self.open] > 0.5, buy, self.items.read(values))

    def _add_opening(self, tells_capex_from_opex: bool) -> None:
        model = self._model
        axes, everywhere = (model.axes.link, model.axes.period), np.array(True)
        meaning = "1 if the link is open in the period"
        self.open = model.variables(
            "open", meaning, axes, everywhere, lower=~self.may_close.T, upper=1, integer=True
        ).T
        matters = self._price[Decision.KEPT] != self._price[Decision.OPENED]
        matters |= tells_capex_from_opex & (self._price[Decision.KEPT] > 0)
        matters[0] = False
        meaning = "1 if the link is open in the period and was in the one before"
        self.kept = model.variables("kept", meaning, axes, matters.T, upper=1).T
        before = np.roll(self.open, 1, axis=0)
        for name, meaning, is_open in (
            ("kept_needs_open", "a kept link is open", self.open),
            ("kept_needs_before", "a kept link was open", before),
        ):
            rows = model.rows(name, meaning, axes, matters.T, upper=0).T
            model.add(rows, self.kept)
            model.add(rows, is_open, -1)
        rows = model.rows("kept_if_both", "a link that stays open is kept", axes, matters.T, upper=1).T
        model.add(rows, self.open)
        model.add(rows, before)
        model.add(rows, self.kept, -1)

    def _add_modules(self, only_for_load: bool) -> None:
        model, links = self._model, self._model.problem.links
        axes = (model.axes.link, model.axes.module, model.axes.period)
        offered = (links.module_size > 0)[:, :, None]
        most = np.broadcast_to(
            links.max_modules.T[:, None, :], (*links.module_size.shape, len(links.max_modules))
        )
        if only_for_load:
            sizes = np.where(offered, links.module_size[:, :, None], 1)
            most = np.minimum(most, np.ceil(self._useful_capacity()[:, None, None] / sizes))

        def family(name: str, meaning: str) -> Ints:
            return np.moveaxis(model.variables(name, meaning, axes, offered, upper=most, integer=True), 2, 0)

        self.buy = self.owned = family("buy", "modules of a type bought for the link in the period")
        if len(self.buy) > 1:
            self.owned = family("owned", "modules of a type bought for the link up to the period")
            rows = np.moveaxis(model.rows("stock", "modules stay", axes, offered, lower=0, upper=0), 2, 0)
            model.add(rows, self.owned)
            model.add(rows[1:], self.owned[:-1], -1)
            model.add(rows, self.buy, -1)
        limit = links.max_modules
        binds = np.isfinite(limit) & (np.count_nonzero(links.module_size, axis=1) > 1)
        binds[:-1] &= limit[:-1] < limit[1:]
        meaning = "the link has at most max_modules"
        rows = model.rows(
            "max_modules", meaning, (model.axes.link, model.axes.period), binds.T, upper=limit.T
        ).T
        model.add(rows[:, :, None], self.owned)

    def _useful_items(self, only_for_load: bool) -> Floats:
        """I: how many of an item can be of use. Only one that no rule counts is known to serve the load alone."""
        problem, items = self._model.problem, self._model.problem.items
        is_for_load = (items.size > 0) & only_for_load
        for rule in problem.rules:
            for quantity in ON_ITEMS & rule.terms.keys():
                is_for_load[rule.terms[quantity].subject] = False
        most = np.full(len(items), np.inf)
        if is_for_load.any():
            most[is_for_load] = np.ceil(
                self._useful_capacity()[items.link[is_for_load]] / items.size[is_for_load]
            )
        return most

    def _capacity_units(self) -> CapacityUnits:
        links, items = self._model.problem.links, self._model.problem.items
        item = items.on_links(len(links.names), only_sized=True)
        return CapacityUnits(
            np.concatenate([self.owned, np.where(item >= 0, self.items.in_service[:, item], ABSENT)], axis=2),
            np.hstack([links.module_size, items.size[item] * (item >= 0)]),
            np.hstack([np.ones(links.module_size.shape, bool), ~items.continuous[item] | (item < 0)]),
        )

    def _useful_capacity(self) -> Floats:
        """L: capacity in modules beyond this neither fits more traffic nor lowers a cost, in any situation."""
        problem = self._model.problem
        volume = problem.highest_volume
        load = problem.sums_by_channel(volume) + np.maximum(problem.nodes.supply, 0).sum(
            axis=2, keepdims=True
        )
        link = problem.arcs.channel_link
        first_kinks = [
            f.points[1] if f.by_utilization and len(f.points) > 1 else 1 for f in problem.functions
        ]
        wanted = load / np.array([*first_kinks, 1])[problem.links.load_cost[:, :, link]]
        for terms in problem.failures.statements:
            wanted = np.maximum(wanted, load / terms.utilization[:, :, link])
        useful = np.zeros(len(problem.links.names))
        np.maximum.at(useful, link, (wanted - problem.links.capacity[:, link]).max(axis=(0, 1)))
        return useful

    def _start(self, plan: Plan, values: Floats) -> None:
        put(values, *self.columns_and_values(plan.design))
