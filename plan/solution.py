"""A `Solution`: how a search ended, with its verified plan if it found one."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ndc.base import limits
from ndc.base.audience import as_html
from ndc.base.diagnostics import NdcError
from ndc.base.outputs import Guard
from ndc.plan.cost import Cost
from ndc.plan.fingerprint import fingerprint
from ndc.plan.forwarding import forwarding_records
from ndc.plan.messages import portable
from ndc.plan.packed_routings import packed
from ndc.plan.peaks import Peaks, peaks
from ndc.plan.plan import Plan
from ndc.plan.records import (
    Record,
    design_records,
    equipment_records,
    failure_records,
    item_records,
    module_size_records,
    purchase_records,
)
from ndc.plan.routing_records import flow_records, routing_json, routing_records
from ndc.plan.saved_file import solution_output, spec_name
from ndc.plan.sizing import excused_records, load_records, sizing_records
from ndc.plan.solution_checksum import with_checksum
from ndc.plan.solution_formats import FORMAT
from ndc.problem.problem import Problem

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_MOST_FLOW_RECORDS = 2_000_000
"""More of the supplies' flows than this are packed, as a large routing is."""


class Progress(NamedTuple):
    """The best objective and bound after `seconds`, and the method that just improved one of them."""

    seconds: float
    objective: float | None
    bound: float | None
    method: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The outcome of `solve`. A notebook shows its summary and map.

    - `status`: "optimal", "feasible", "infeasible" or "unknown". Without a design, `message` says why.
    - `objective`, `bound`, `gap`: the design's cost, a proven lower bound, and their relative difference.
      Under a `discount` the first two are present values.
    - `interrupted`: whether the search was stopped, or lost a worker or a method, so that another run may do better.
    - `problem`, `method`, `seconds`, `warnings`, and `history`, with a `Progress` for each improvement.
    - `purchases`, `equipment`, `loads`, `sizing`, `excused`, `forwarding`: records for a planner.
    - `design`, `items`, `failures`, `routing`, `flows`, `scenarios`: the records of the solution file.
    - `robustness`: the comparison with a nominal design, if `price_of_robustness` was asked for.
    - `forwarding_of(node=None, failure=None, intact=False)`, `save(path, force=False)`, `to_json()`
    """

    problem: Problem
    status: Status
    plan: Plan | None = None
    cost: Cost | None = None
    bound: float | None = None
    method: str | None = None
    seconds: float = 0.0
    history: tuple[Progress, ...] = ()
    message: str | None = None
    """Why there is no design."""
    warnings: tuple[str, ...] = ()
    lacks_fingerprint: bool = False
    """Whether the status and bound come from a file without a fingerprint, which may be about another problem."""
    interrupted: bool = False
    """Whether the search was stopped, or lost a worker or a method, before it had settled the problem."""
    robustness: dict[str, Any] | None = None

    def _repr_html_(self) -> str | None:
        return as_html(self)

    def __repr__(self) -> str:
        return f"<Solution {self.status}: objective {self.objective}, bound {self.bound}>"

    @property
    def objective(self) -> float | None:
        return None if self.cost is None else self.cost.total

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def design(self) -> list[Record]:
        return design_records(self.problem, self.plan) if self.plan else []

    @property
    def items(self) -> list[Record]:
        return item_records(self.problem, self.plan.design) if self.plan else []

    @property
    def purchases(self) -> list[Record]:
        """What to do when: links opened and closed, modules bought, and items ordered and retired."""
        return purchase_records(self.problem, self.plan.design) if self.plan else []

    @property
    def equipment(self) -> list[Record]:
        """The bill of materials: the items ordered, in service and retired at each site in each period."""
        return equipment_records(self.problem, self.plan.design) if self.plan else []

    @property
    def routing(self) -> list[Record]:
        return list(routing_records(self.problem, self.plan)) if self.plan else []

    @property
    def flows(self) -> list[Record]:
        return list(flow_records(self.problem, self.plan)) if self.plan else []

    @property
    def loads(self) -> list[Record]:
        """Each link's load in each period and scenario: as forecast, and at its worst."""
        return load_records(self.problem, self.plan.design, self.peaks) if self.plan else []

    @property
    def sizing(self) -> list[Record]:
        """The capacity that each link needs in each period, and the scenario and failure that set it."""
        return sizing_records(self.problem, self.plan.design, self.peaks) if self.plan else []

    @property
    def failures(self) -> list[Record]:
        return failure_records(self.problem)

    @property
    def excused(self) -> list[Record]:
        """The traffic that need not survive a failure, and why."""
        return excused_records(self.problem)

    @property
    def forwarding(self) -> list[Record]:
        """Each node's next hops for each destination that it has traffic for. Under `next_hop` and `ecmp`."""
        return self.forwarding_of()

    def forwarding_of(
        self, node: str | None = None, failure: str | None = None, intact: bool = False
    ) -> list[Record]:
        """A part of `forwarding`: one node's entries, or those under one failure, or those of the intact network."""
        return forwarding_records(self.problem, self.plan, node, failure, intact)

    @cached_property
    def peaks(self) -> Peaks:
        assert self.plan is not None
        return peaks(self.problem, self.plan)

    @property
    def scenarios(self) -> list[Record]:
        if self.cost is None:
            return []
        rows = zip(self.problem.scenarios, self.problem.probability.tolist(), self.cost.operating.tolist())
        return [dict(zip(("scenario", "probability", "operating_cost"), row)) for row in rows]

    def to_json(self) -> str:
        """The solution file: a line for each key and for each record."""
        return self.to_bytes().decode()

    def save(self, path: str | PathLike[str], *, force: bool = False) -> None:
        """Write the solution file. It takes `force` to replace any file but an unedited solution of this network."""
        guard = Guard(self.problem.inputs, force)
        solution_output(self.problem, Path(path), guard, has_design=self.plan is not None).write(
            self.to_bytes()
        )

    def to_bytes(self) -> bytes:
        problem, plan = self.problem, self.plan
        data = with_checksum(
            {
                "format": FORMAT,
                "status": self.status,
                "objective": self.objective,
                "bound": self.bound,
                "gap": self.gap,
                "method": self.method,
                "seconds": round(self.seconds, 3),
                "message": self.message and portable(problem, [self.message])[0],
                "warnings": portable(problem, [*problem.warnings, *self.warnings]),
                "interrupted": self.interrupted,
                "spec": spec_name(problem),
                "params": dict(problem.params),
                "fingerprint": None if self.lacks_fingerprint else fingerprint(problem),
                "cost": self.cost.parts() if self.cost else None,
                **({"robustness": self.robustness} if self.robustness else {}),
                "scenarios": self.scenarios,
                "history": [step._asdict() for step in self.history],
                "design": self.design,
                "module_sizes": module_size_records(problem, plan.design) if plan else [],
                "items": self.items,
                "failures": self.failures,
                **_routing_tables(problem, plan),
            }
        )
        if len(data) > limits.SOLUTION_BYTES:
            raise NdcError(
                f"the solution takes {len(data):,} bytes, and ndc reads only {limits.SOLUTION_BYTES:,}"
            )
        return data


def _routing_tables(problem: Problem, plan: Plan | None) -> dict[str, Any]:
    if plan is None:
        return {"routing": [], "flows": []}
    flows = sum(np.count_nonzero(each.flow) for each in plan.routings.values() if each.flow is not None)
    if flows <= _MOST_FLOW_RECORDS and (routing := routing_json(problem, plan)) is not None:
        return {"routing": routing, "flows": flow_records(problem, plan)}
    return {"routing": [], "flows": [], "packed": packed(problem, plan)}


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return max(objective - bound, 0) / objective if objective > 0 else 0.0


def unsolved_json(seconds: float, message: str) -> str:
    """The solution file of a run that ended before it had a Problem."""
    unknown = dict.fromkeys(("objective", "bound", "gap", "method", "spec", "params", "fingerprint", "cost"))
    lists = "warnings scenarios history design module_sizes items failures routing flows"
    tables: dict[str, list[Record]] = {key: [] for key in lists.split()}
    head = {"format": FORMAT, "status": "unknown", "seconds": round(seconds, 3), "message": message}
    return with_checksum(head | {"interrupted": True} | unknown | tables).decode()
