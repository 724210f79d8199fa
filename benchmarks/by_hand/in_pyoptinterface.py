"""The multiband model in PyOptInterface, on HiGHS, with rows from lists. Arguments: SPEC HORIZON MPS."""

import math
import sys
from pathlib import Path

import pyoptinterface as poi
from instance import DEVIATIONS, Instance
from pyoptinterface import highs

data = Instance(Path(sys.argv[1]), int(sys.argv[2]))
model = highs.Model()
model.set_model_attribute(poi.ModelAttribute.Silent, True)
objective, owned = poi.ExprBuilder(), {}


def variable(lower: float = 0, upper: float = math.inf, integer: bool = False) -> int:
    domain = poi.VariableDomain.Integer if integer else poi.VariableDomain.Continuous
    return model.add_variable(domain, lower, upper).index


def row(terms: dict[int, float], sense: poi.ConstraintSense, side: float) -> None:
    model.add_linear_constraint(poi.ScalarAffineFunction(list(terms.values()), list(terms)), sense, side)


for t in data.periods:
    share = {path: variable(upper=1, integer=True) for paths in data.paths.values() for path in paths}
    for paths in data.paths.values():
        row({share[path]: 1 for path in paths}, poi.Eq, 1)
    for link, users in data.users.items():
        buy, owned[link, t] = variable(integer=True), variable(integer=True)
        objective += poi.ScalarAffineFunction([data.price[link, t]], [buy])
        row({owned[link, t]: 1, buy: -1} | ({owned[link, t - 1]: -1} if t else {}), poi.Eq, 0)

        profile = data.profile[link]
        price = {band: variable() if DEVIATIONS[band] > 0 else variable(-math.inf, 0) for band in profile}
        capacity = {owned[link, t]: -data.size[link]} | {price[band]: profile[band] for band in profile}
        for demand, paths in users.items():
            surplus, volume, shares = variable(), data.volume[demand, t], [share[path] for path in paths]
            capacity[surplus] = 1
            capacity.update(dict.fromkeys(shares, volume))
            for band in profile:
                terms = dict.fromkeys(shares, -DEVIATIONS[band] * volume)
                terms[price[band]] = terms[surplus] = 1
                row(terms, poi.Geq, 0)
        if users:
            row(capacity, poi.Leq, 0)

model.set_objective(objective, poi.ObjectiveSense.Minimize)
model.write(sys.argv[3])
