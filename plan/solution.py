"""A `Solution`: how a search ended, with its verified plan if it found one."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

from ndc.dsl.problem import Problem
from ndc.dsl.text import write_text
from ndc.plan.cost import Cost
from ndc.plan.forwarding import forwarding_records, require_next_hop
from ndc.plan.plan import Plan
from ndc.plan.records import Record, design_records, flow_records, routing_records

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
FORMAT = "ndc-solution/1"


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
    """The outcome of `solve`. `plan` and `cost` are internal; read the design through the records."""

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
    def routing(self) -> list[Record]:
        return routing_records(self.problem, self.plan) if self.plan else []

    @property
    def flows(self) -> list[Record]:
        return flow_records(self.problem, self.plan) if self.plan else []

    @property
    def forwarding(self) -> list[Record]:
        """Each node's next hop for each destination that it has traffic for. Only under `routing next_hop`."""
        require_next_hop(self.problem)
        return forwarding_records(self.problem, self.plan) if self.plan else []

    @property
    def scenarios(self) -> list[Record]:
        if self.cost is None:
            return []
        rows = zip(self.problem.scenarios, self.problem.probability.tolist(), self.cost.operating.tolist())
        return [dict(zip(("scenario", "probability", "operating_cost"), row)) for row in rows]

    def to_json(self) -> str:
        """The solution file: a line for each key and for each record."""
        return _json(
            status=self.status,
            objective=self.objective,
            bound=self.bound,
            gap=self.gap,
            method=self.method,
            seconds=round(self.seconds, 3),
            message=self.message,
            cost=self.cost.parts() if self.cost else None,
            scenarios=self.scenarios,
            history=[step._asdict() for step in self.history],
            design=self.design,
            routing=self.routing,
            flows=self.flows,
        )

    def save(self, path: str | PathLike[str]) -> None:
        write_text(Path(path), self.to_json())


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return max(objective - bound, 0) / objective if objective > 0 else 0.0


def unsolved_json(seconds: float, message: str) -> str:
    """The solution file of a run that ended before it had a Problem."""
    unknown = dict.fromkeys(("objective", "bound", "gap", "method", "cost"))
    tables: dict[str, list[Record]] = {
        key: [] for key in ("scenarios", "history", "design", "routing", "flows")
    }
    return _json(status="unknown", seconds=round(seconds, 3), message=message, **unknown, **tables)


def _json(**content: object) -> str:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    entries = []
    for key, value in {"format": FORMAT, **content}.items():
        if value and isinstance(value, list):
            entries.append(f'  "{key}": [\n    ' + ",\n    ".join(map(encode, value)) + "\n  ]")
        else:
            entries.append(f'  "{key}": {encode(value)}')
    return "{\n" + ",\n".join(entries) + "\n}\n"
