"""Routing over candidate paths: Σ_p share[d,p] = 1, with shares of 0 or 1 where demands may not split."""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.builder import get, put
from ndc.compiler.model import Model
from ndc.compiler.parts.traffic import Carriers
from ndc.compiler.program import Axis
from ndc.plan.plan import Plan, Routing
from ndc.problem.network import Paths

NEGLIGIBLE_SHARE = 1e-9


class PathRouting:
    """A variable for each path. With `limited` (Q×D), it routes just those demands, beside an `ArcRouting` of the others."""

    def __init__(self, model: Model, paths: Paths, limited: Bools | None = None) -> None:
        self._model, self._paths = model, paths
        problem, axes = model.problem, model.axes
        prefix, routed = ("", model.volume > 0) if limited is None else ("limited_", limited)
        number = np.arange(len(paths)) - np.searchsorted(paths.demand, paths.demand) + 1
        labels = tuple(
            (problem.demands.names[demand], rank) for demand, rank in zip(paths.demand, number.tolist())
        )
        passable = np.array([paths.arcs.sums(~usable) == 0 for usable in model.usable], bool)
        passable = passable.reshape(len(model.situations), len(paths))
        for position, limits in model.limits.items():
            for length, limit in zip(limits.length, limits.limit):
                passable[position] &= paths.arcs.sums(length) <= limit[paths.demand]
        self.share = model.variables(  # Q×P
            f"{prefix}share",
            f"the share of the demand on its numbered {'candidate' if limited is None else 'admissible'} path",
            (Axis("path", ("demand", "path"), labels), axes.situation),
            (passable & routed[:, paths.demand]).T,
            upper=1,
            integer=not problem.routing.splits,
        ).T
        meaning = "the demand's shares add up to 1"
        rows = model.rows(
            f"{prefix}routed", meaning, (axes.demand, axes.situation), routed.T, lower=1, upper=1
        ).T
        model.add(rows[:, paths.demand], self.share)
        situation, path = np.nonzero(self.share >= 0)
        demand = paths.demand[path]
        self.carriers = Carriers(
            name="demand",
            column=self.share[situation, path],
            situation=situation,
            commodity_axes=(axes.demand,),
            commodity=demand,
            amount=model.volume[situation, demand],
            whole=np.ones(len(path)),
            arcs=paths.arcs.take(path),
            by_demand=True,
            prefix=prefix,
        )
        model.starters.append(self._start)

    def read(self, values: Floats, position: int, available: Bools) -> Routing:
        """The routing of the situation at `position` in a solution, over the `available` arcs (A)."""
        paths = self._paths
        share = get(values, self.share[position]) * (paths.arcs.sums(~available) == 0)
        chosen = np.flatnonzero(share > (NEGLIGIBLE_SHARE if self._model.problem.routing.splits else 0.5))
        demand = paths.demand[chosen]
        return Routing(
            demand, share[chosen] / np.bincount(demand, share[chosen])[demand], paths.arcs.take(chosen)
        )

    def _start(self, plan: Plan, values: Floats) -> None:
        listed = zip(self._paths.demand.tolist(), self._paths.arcs.lists())
        number = {(demand, *arcs): path for path, (demand, arcs) in enumerate(listed)}
        for columns, situation in zip(self.share, self._model.situations):
            routing = plan.routing(self._model.problem, situation)
            routes = zip(routing.demand.tolist(), routing.paths.lists())
            taken = np.array([number.get((demand, *arcs), len(columns)) for demand, arcs in routes], np.int64)
            put(values, columns, np.bincount(taken, routing.share, len(columns) + 1)[:-1])
