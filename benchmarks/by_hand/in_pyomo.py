"""The multiband model in Pyomo, with sparse index sets and linear sums. Arguments: SPEC HORIZON MPS."""

import sys
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from instance import DEVIATIONS, Instance

data = Instance(Path(sys.argv[1]), int(sys.argv[2]))
links, periods = list(data.size), data.periods
bands = [(link, band) for link in links for band in data.profile[link]]
users = [(link, demand) for link in links for demand in data.users[link]]

m = pyo.ConcreteModel()
m.buy = pyo.Var(links, periods, domain=pyo.NonNegativeIntegers)
m.owned = pyo.Var(links, periods, domain=pyo.NonNegativeIntegers)
m.share = pyo.Var([path for paths in data.paths.values() for path in paths], periods, domain=pyo.Binary)
m.price = pyo.Var(bands, periods, bounds=lambda _, link, b, t: (0, None) if DEVIATIONS[b] > 0 else (None, 0))
m.surplus = pyo.Var(users, periods, domain=pyo.NonNegativeReals)
m.cost = pyo.Objective(expr=sum(price * m.buy[key] for key, price in data.price.items()))


@m.Constraint(links, periods)
def stock(m: Any, link: str, t: int) -> Any:
    return m.owned[link, t] - m.buy[link, t] - (m.owned[link, t - 1] if t else 0) == 0


@m.Constraint(list(data.paths), periods)
def routed(m: Any, demand: str, t: int) -> Any:
    return sum(m.share[path, t] for path in data.paths[demand]) == 1


@m.Constraint([link for link in links if data.users[link]], periods)
def capacity(m: Any, link: str, t: int) -> Any:
    own = data.users[link]
    load = sum(data.volume[demand, t] * m.share[path, t] for demand in own for path in own[demand])
    prices = sum(count * m.price[link, band, t] for band, count in data.profile[link].items())
    surplus = sum(m.surplus[link, demand, t] for demand in own)
    return load + prices + surplus - data.size[link] * m.owned[link, t] <= 0


@m.Constraint([(link, demand, band) for link, demand in users for band in data.profile[link]], periods)
def deviation(m: Any, link: str, demand: str, band: int, t: int) -> Any:
    amount = -DEVIATIONS[band] * data.volume[demand, t]
    shares = sum(amount * m.share[path, t] for path in data.users[link][demand])
    return shares + m.price[link, band, t] + m.surplus[link, demand, t] >= 0


m.write(sys.argv[3])
