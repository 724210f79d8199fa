"""Two designs side by side: what they build differently, and when, and what each costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ndc.analysis.evaluate import TIME_LIMIT, Progress, evaluate
from ndc.analysis.evaluation.findings import Evaluation
from ndc.base.audience import as_html
from ndc.base.json_text import json_text
from ndc.base.wording import amount
from ndc.plan.cost import link_spend
from ndc.plan.plan import Design, Plan, usable_capacity
from ndc.plan.records import Record
from ndc.problem.problem import Problem

FORMAT = "ndc-comparison/1"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two designs side by side. A notebook shows both on one map. A `difference` is B less A.

    - `a`, `b`: the `Evaluation` of each; and their `names`.
    - `designs`: a record for each, with whether it `holds`, its `peak_utilization`, `growth` and `cost`.
    - `costs`, `periods`: records of `a`, `b` and `difference`, for each `part` of the cost and each `period`'s spend.
    - `differences`: a record for each `period` and `link` in which they act differently.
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
        """What each design spends on building in each period."""
        rows = zip(self.a.problem.periods, self.a.costs.spend.tolist(), self.b.costs.spend.tolist())
        return [{"period": period, "a": a, "b": b, "difference": b - a} for period, a, b in rows]

    @cached_property
    def differences(self) -> list[Record]:
        """Each link and period in which the two act differently, with the capacity and the spend that follow."""
        problem, designs = self.a.problem, (self.a.design, self.b.design)
        links = problem.links
        # Whether an empty link that costs nothing is called open matters only to ECMP.
        matters = (links.open_cost + links.keep_cost + links.capacity).any(axis=0) | (
            problem.routing.decided_by_design
        )
        switch = [np.diff(each.open.astype(int), axis=0, prepend=0) * matters for each in designs]
        switch = [np.where(switch[0] == switch[1], 0, each) for each in switch]
        capacity = [usable_capacity(problem, each) for each in designs]
        spend = [link_spend(problem, each) for each in designs]
        records = []
        for t, link in np.argwhere((switch[0] != switch[1]) | (designs[0].buy != designs[1].buy).any(axis=2)):
            record: Record = {"period": problem.periods[t], "link": links.names[link]}
            for position, side in enumerate("ab"):
                bought = zip(designs[position].buy[t, link], links.module_size[link])
                actions = [{1: "open", -1: "close"}.get(switch[position][t, link])]
                actions += [f"buy {count} x {amount(size)}" for count, size in bought if count]
                record[f"action_{side}"] = ", ".join(filter(None, actions)) or None
                record[f"capacity_{side}"] = float(capacity[position][t, link])
                record[f"spend_{side}"] = float(spend[position][t, link])
            records.append({**record, "difference": record["spend_b"] - record["spend_a"]})
        return records

    def tables(self) -> dict[str, list[Record]]:
        return {name: getattr(self, name) for name in ("designs", "costs", "periods", "differences")}

    def to_json(self) -> str:
        return json_text({"format": FORMAT, "warnings": self.warnings, **self.tables()})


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
