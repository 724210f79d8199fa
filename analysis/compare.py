"""Two designs side by side: what they build differently, and when, and what each costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ndc.analysis.evaluate import TIME_LIMIT, Progress, evaluate
from ndc.analysis.evaluation.findings import Evaluation
from ndc.base.arrays import Floats
from ndc.base.audience import as_html
from ndc.base.json_text import json_text
from ndc.base.wording import amount
from ndc.plan.bill_of_materials import ROUNDING, Bill
from ndc.plan.cost import link_spend
from ndc.plan.item_steps import Site, item_steps
from ndc.plan.plan import Design, Plan, usable_capacity
from ndc.plan.records import Record, item_number
from ndc.problem.problem import Problem

FORMAT = "ndc-comparison/1"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two designs side by side. A notebook shows both on one map. A `difference` is B less A.

    - `a`, `b`: the `Evaluation` of each; and their `names`.
    - `designs`: a record for each, with whether it `holds`, its `peak_utilization`, `growth` and `cost`.
    - `costs`, `periods`: records of `a`, `b` and `difference`, for each `part` of the cost and each `period`'s spend.
      Under a `discount` the costs are present values, and every spend is in the money of its own period.
    - `differences`: a record for each `period` and `link`, or other site of items, in which they act differently.
    - `items`: a record for each kind of `item` and `period` in which their numbers differ.
    - `warnings`: those of the spec and of both designs. `to_json()`
    """

    a: Evaluation
    b: Evaluation
    names: tuple[str, str] = ("A", "B")
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Comparison: A costs {amount(self.a.cost)}, B costs {amount(self.b.cost)}>"

    def _repr_html_(self) -> str | None:
        return as_html(self)

    @cached_property
    def designs(self) -> list[Record]:
        sides = zip("AB", self.names, (self.a, self.b))
        return [{"design": side, "name": name, **each.summary} for side, name, each in sides]

    @cached_property
    def costs(self) -> list[Record]:
        a, b = ({**each.costs.parts(), "total": each.cost} for each in (self.a, self.b))
        return [{"part": part, "a": a[part], "b": b[part], "difference": b[part] - a[part]} for part in a]

    @cached_property
    def periods(self) -> list[Record]:
        """What each design spends on building and rent in each period."""
        rows = zip(self.a.problem.periods, self.a.costs.spend.tolist(), self.b.costs.spend.tolist())
        return [{"period": period, "a": a, "b": b, "difference": b - a} for period, a, b in rows]

    @cached_property
    def differences(self) -> list[Record]:
        """Each period and site in which the two act differently, with the capacity and the spend that follow."""
        problem, designs = self.a.problem, (self.a.design, self.b.design)
        link_of = {Site("link", name): link for link, name in enumerate(problem.links.names)}
        actions = self._actions()
        capacity = [usable_capacity(problem, each) for each in designs]
        spend = [_spend_by_site(problem, each) for each in designs]
        steps = {step for step in actions[0] | actions[1] if actions[0].get(step) != actions[1].get(step)}
        # Two types of module of one size read alike.
        bought_apart = np.argwhere((designs[0].buy != designs[1].buy).any(axis=2)).tolist()
        steps |= {(t, Site("link", problem.links.names[link])) for t, link in bought_apart}
        records = []
        for t, site in sorted(steps, key=lambda step: (step[0], link_of.get(step[1], len(link_of)), step[1])):
            link = link_of.get(site)
            record: Record = {"period": problem.periods[t], "link": None if link is None else site.name}
            if len(problem.items):
                record |= {"at": site.name or None, "site": site.noun}
            for position, side in enumerate("ab"):
                record[f"action_{side}"] = ", ".join(actions[position].get((t, site), ())) or None
                record[f"capacity_{side}"] = None if link is None else float(capacity[position][t, link])
                record[f"spend_{side}"] = float(spend[position][site][t])
            records.append({**record, "difference": record["spend_b"] - record["spend_a"]})
        return records

    @cached_property
    def items(self) -> list[Record]:
        """Each kind of item and period in which the two differ, summed over all sites."""
        problem = self.a.problem
        a, b = (Bill.of(problem, each.design).by_kind(problem.items) for each in (self.a, self.b))
        differs = np.zeros(a.ordered.shape, bool)
        for one, other in (a.ordered, b.ordered), (a.in_service, b.in_service), (a.spend, b.spend):
            differs |= ~np.isclose(one, other, rtol=ROUNDING, atol=0)
        records = []
        for kind, t in np.argwhere(differs.T).tolist():
            record: Record = {"item": problem.items.kinds[kind], "period": problem.periods[t]}
            for side, bill in ("a", a), ("b", b):
                record[f"ordered_{side}"] = item_number(bill.ordered[t, kind])
                record[f"in_service_{side}"] = item_number(bill.in_service[t, kind])
                record[f"spend_{side}"] = float(bill.spend[t, kind])
            records.append({**record, "difference": record["spend_b"] - record["spend_a"]})
        return records

    def _actions(self) -> list[dict[tuple[int, Site], list[str]]]:
        """What each design does, by period and site. A link that both open or close alike is not mentioned."""
        problem, designs = self.a.problem, (self.a.design, self.b.design)
        links, found = problem.links, []
        # Whether an empty link that costs nothing is called open matters only to ECMP.
        matters = (links.open_cost + links.keep_cost + links.capacity).any(axis=0) | (
            problem.routing.decided_by_design
        )
        switches = [np.diff(each.open.astype(int), axis=0, prepend=0) * matters for each in designs]
        for design, switch in zip(designs, np.where(switches[0] == switches[1], 0, switches)):
            actions = item_steps(problem, Bill.of(problem, design))
            for t, link in np.argwhere((switch != 0) | design.buy.any(axis=2)).tolist():
                bought = zip(design.buy[t, link], links.module_size[link])
                words = ["open" if switch[t, link] > 0 else "close"] * bool(switch[t, link])
                words += [f"buy {count} x {amount(size)}" for count, size in bought if count]
                step = t, Site("link", links.names[link])
                actions[step] = words + actions.get(step, [])
            found.append(actions)
        return found

    def tables(self) -> dict[str, list[Record]]:
        return {name: getattr(self, name) for name in ("designs", "costs", "periods", "differences", "items")}

    def to_json(self) -> str:
        return json_text({"format": FORMAT, "warnings": self.warnings, **self.tables()})


def site_of(difference: Record) -> Site:
    """The site that a record of `Comparison.differences` is about."""
    return Site(difference.get("site", "link"), difference["link"] or difference["at"] or "")


def _spend_by_site(problem: Problem, design: Design) -> dict[Site, Floats]:
    """T for each link, and for each other site of an item: what is spent there, in the money of its own period."""
    on_links = link_spend(problem, design).T * problem.compounding
    spend = {Site("link", name): amounts for name, amounts in zip(problem.links.names, on_links)}
    for item, amounts in enumerate(Bill.of(problem, design).spend.T):
        if (site := Site.of_item(problem.items, item)).noun != "link":
            spend[site] = spend.get(site, 0) + amounts
    return spend


def compare(
    problem: Problem,
    a: Design | Plan | None,
    b: Design | Plan | None,
    names: tuple[str, str] = ("A", "B"),
    time_limit: float = TIME_LIMIT,
    progress: Progress = lambda share: None,
) -> Comparison:
    """Compares two designs, of which None is the network as it stands. Each is evaluated in half the time."""
    first = evaluate(problem, a, time_limit / 2, lambda share: progress(share / 2))
    second = evaluate(problem, b, time_limit / 2, lambda share: progress((1 + share) / 2))
    return Comparison(first, second, names)
