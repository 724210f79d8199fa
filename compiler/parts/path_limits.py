"""Path limits over all paths. Under candidate paths, `PathRouting` leaves out those that are too long.

A demand with one path, under `single_path` or `next_hop`, has the row

    Σ_a length_a · share[d,a] <= limit_d.

For a demand that may split, this would only limit the mean of its paths. So it is routed over the list of
all paths that keep its limits.
"""

import numpy as np

from ndc.base.arrays import Bools
from ndc.base.ragged import Ragged
from ndc.compiler.admissible import Path, PathSearch
from ndc.compiler.model import Model
from ndc.compiler.parts.arc_routing import ArcRouting
from ndc.compiler.parts.path_routing import PathRouting
from ndc.problem.network import Paths


def add_length_rows(model: Model, routing: ArcRouting) -> None:
    for number, path_limit in enumerate(model.problem.path_limits):
        limit = np.full(model.volume.shape, np.inf)
        for position, limits in model.limits.items():
            limit[position] = limits.limit[number]
        binds = (np.isfinite(limit) & (model.volume > 0)).T
        meaning = (
            f"the path keeps the limit on line {path_limit.place.line} of the spec, whose size is 1 here"
        )
        axes = model.axes.demand, model.axes.situation
        rows = model.rows(f"path_limit{number + 1}", meaning, axes, binds, upper=1)
        length = path_limit.length[model.scenario, model.period][:, model.problem.arcs.link]
        # Any arc that is longer than the limit is as good as one twice as long.
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(length.T > 0, np.minimum(length.T / limit.T[:, None, :], 2), 0)
        model.add(rows[:, None, :], routing.flow, share)


def limited_demands(model: Model) -> Bools:
    """Q×D: the demands that have traffic, and a path limit that some path would break."""
    limited = np.zeros(model.volume.shape, bool)
    for position, limits in model.limits.items():
        limited[position] = limits.limited & (model.volume[position] > 0)
    return limited


def over_admissible_paths(model: Model, limited: Bools) -> PathRouting:
    """Routes the `limited` demands (Q×D) over the list of all paths that keep their limits."""
    remedy = "tighten it, or choose candidates, as in 'routing splittable { paths: 10 shortest by km }'"
    search = PathSearch(model.problem, remedy)
    owners: list[int] = []
    paths: list[Path] = []
    for demand in np.flatnonzero(limited.any(axis=0)).tolist():
        own: dict[Path, None] = {}
        for position in np.flatnonzero(limited[:, demand]).tolist():
            own |= dict.fromkeys(search(model.limits[position], model.usable[position], demand).paths)
        owners += [demand] * len(own)
        paths += own
    return PathRouting(model, Paths(np.array(owners, np.int64), Ragged.of(paths)), limited)
