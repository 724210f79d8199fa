"""The optimum of a tiny Problem, by going through its designs and every assignment of demands to bands.

It shares nothing with the compiler or the verifier. Splittable traffic is routed by an LP over all
simple paths, with a row for each assignment. ECMP compares the lengths of all simple paths.
"""

import math
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import linprog

from ndc.problem.problem import INTACT, Situation

EPSILON = 1e-9


def optimum(problem, discount=0.0):
    """Infinite if the problem is infeasible. `discount` is for a problem that was read without its `discount` statement."""
    links, items, periods = problem.links, problem.items, range(len(problem.periods))
    assert can_list_items(problem)
    worth = (1 + discount) ** -np.array(periods, float)
    routers = {situation: Router(problem, situation) for situation in problem.situations()}
    of_links = [_link_options(problem, link) for link in range(len(links.names))]
    options = of_links + [_item_options(items, item) for item in range(len(items))]
    build = sum(np.ix_(*[np.array([worth @ sum(option[2:]) for option in each]) for each in options]))
    is_on = items.link[:, None] == np.arange(len(links.names))

    def operating(designs):
        is_open, bought, link_capex, link_opex = (
            np.array(part).swapaxes(0, 1) for part in zip(*designs[: len(of_links)])
        )
        in_service, ordered, item_capex, item_opex, _ = np.reshape(
            designs[len(of_links) :], (len(items), 5, len(periods))
        ).transpose(1, 2, 0)
        installed = np.where(is_open, links.capacity, 0) + (in_service * items.size) @ is_on
        installed += (bought.cumsum(axis=0) * links.module_size).sum(axis=2)
        capex, opex = (
            np.hstack(parts).sum(axis=1, keepdims=True)
            for parts in ((link_capex, item_capex), (link_opex, item_opex))
        )
        quantities = {
            "open": is_open,
            "installed": installed,
            "bought": bought.sum(axis=2),
            "link_spend": link_capex + link_opex + (item_capex + item_opex) @ is_on,
            "in_service": in_service,
            "ordered": ordered,
            "capex": capex,
            "opex": opex,
        }
        room = _room_in_rules(problem, quantities, (capex + opex)[:, 0])
        if room is None:
            return math.inf
        costs = np.zeros(len(problem.scenarios))
        for situation, router in routers.items():
            period = situation.period
            cost = router.cheapest(tuple(is_open[period]), tuple(installed[period]), room.get(situation, ()))
            if cost == math.inf:
                return math.inf
            costs[situation.scenario] += cost * worth[period] * (situation.failure == INTACT)
        return _risk(problem, costs)

    most = links.most_installed + (items.at_most * items.size) @ is_on
    floor = np.zeros(len(problem.scenarios))
    # Under ECMP, opening every link need not be the best that a design can do.
    for situation, router in routers.items() if problem.routing.name != "ecmp" else ():
        cost = router.cheapest((True,) * len(links.names), tuple(most[situation.period]), ())
        if situation.failure == INTACT or cost == math.inf:
            floor[situation.scenario] += cost * worth[situation.period]
    if np.isinf(floor).any():
        return math.inf
    best = math.inf
    for flat in np.argsort(build, axis=None):
        if build.flat[flat] + problem.probability @ floor >= best - EPSILON:
            break
        designs = [each[choice] for each, choice in zip(options, np.unravel_index(flat, build.shape))]
        best = min(best, build.flat[flat] + operating(designs))
    return float(best)


def can_list_items(problem):
    """Whether each item has few possible numbers, and no rule gives a reason to order one that never serves."""
    items = problem.items
    for rule in problem.rules if len(items) else ():
        on_orders = [rule.terms[name][2] for name in {"ordered", "capex", "link_spend"} & rule.terms.keys()]
        coefficients = np.concatenate([rule.spend, *on_orders])
        if (coefficients < 0).any() or (coefficients.any() and np.isfinite(rule.lower).any()):
            return False
    return not items.continuous.any() and np.isfinite(items.at_most).all()


def assignments(at_least, at_most, demand_count):
    """Every way to give each demand a band, or -1 for none."""
    for bands in product(range(-1, len(at_least)), repeat=demand_count):
        if all(low <= bands.count(band) <= high for band, (low, high) in enumerate(zip(at_least, at_most))):
            yield bands


def traffic_cases(problem, situation, channels, counts):
    """The demands' traffic in each assignment that a row over `channels` must hold for."""
    volume = problem.demands.volume[situation[:2]]
    if counts is None:
        return volume[None]
    eligible = np.flatnonzero(problem.may_use[channels].any(axis=0) & (volume > 0))
    deviation = np.pad(problem.uncertainty.deviation[situation[:2]], ((0, 0), (0, 1)))
    cases = []
    for bands in assignments(counts.at_least, counts.at_most, len(eligible)):
        cases.append(volume.copy())
        cases[-1][eligible] += deviation[eligible, list(bands)]
    return np.array(cases)


def simple_paths(problem, source, target):
    def extend(path, visited):
        if visited[-1] == target:
            yield tuple(path)
            return
        for arc in np.flatnonzero(problem.arcs.tail == visited[-1]):
            if problem.arcs.head[arc] not in visited:
                yield from extend([*path, int(arc)], [*visited, problem.arcs.head[arc]])

    return list(extend([], [source]))


def links_up(problem, situation):
    up = ~problem.links.failed[situation[:2]]
    if situation.failure != INTACT:
        nodes = problem.failures.nodes[situation.failure]
        up &= ~(np.isin(problem.links.source, nodes) | np.isin(problem.links.target, nodes))
        up[problem.failures.links[situation.failure]] = False
    return up


def candidate_paths(problem, demand):
    if problem.paths is None:
        return simple_paths(problem, problem.demands.source[demand], problem.demands.target[demand])
    return [tuple(problem.paths.arcs[path]) for path in np.flatnonzero(problem.paths.demand == demand)]


def asked(problem, situation):
    """The share of each demand and of the supplies to carry, and the share of each link that may be used."""
    demands, failures = problem.demands, problem.failures
    if situation.failure == INTACT:
        return np.ones(len(demands.names)), 1.0, np.ones(len(problem.links.names))
    terms = failures.statements[failures.statement[situation.failure]]
    carry, up = terms.carry[situation[:2]].copy(), links_up(problem, situation)[problem.arcs.link]
    for demand, ends in enumerate(zip(demands.source, demands.target)):
        has_path = any(up[list(path)].all() for path in candidate_paths(problem, demand))
        if set(ends) & set(failures.nodes[situation.failure]) or (terms.drop_cut_off and not has_path):
            carry[demand] = 0
    return carry, terms.supply_carry, terms.utilization[situation[:2]]


def ecmp_shares(problem, situation, is_open, demand):
    """The share of each of the demand's shortest paths: it is divided at each node by the ways on."""
    arcs, metric = problem.arcs, problem.metric[situation[:2]]
    up = (np.array(is_open) & links_up(problem, situation))[arcs.link]
    paths = [path for path in candidate_paths(problem, demand) if up[list(path)].all()]
    lengths = [float(f"{metric[list(path)].sum():.12g}") for path in paths]
    shortest = [path for path, length in zip(paths, lengths) if length == min(lengths)]
    hops = {arc for path in shortest for arc in path}
    ways_on = np.bincount(arcs.tail[list(hops)])
    return {path: 1 / ways_on[arcs.tail[list(path)]].prod() for path in shortest}


def _link_options(problem, link):
    """Every (open, bought, capex, opex) by period for a link, without its items."""
    links, count = problem.links, len(problem.periods)
    sizes = links.module_size[link]
    traffic = problem.demands.volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)
    if problem.uncertainty:
        traffic = traffic + np.maximum(problem.uncertainty.deviation[..., -1], 0).sum(axis=2)
    most = links.max_modules[-1, link]
    if most == math.inf:
        usable = min((terms.utilization.min() for terms in problem.failures.statements), default=1)
        most = math.ceil(traffic.max() / usable / sizes[sizes > 0].min()) if sizes.any() else 0
    ranges = [range(int(most) + 1 if size else 1) for _ in range(count) for size in sizes]
    purchases = [
        np.reshape(numbers, (count, len(sizes))) for numbers in product(*ranges) if sum(numbers) <= most
    ]
    costs = links.open_cost[:, link].any() or links.keep_cost[:, link].any()
    is_free = not (problem.rules or costs or problem.routing.name == "ecmp")
    is_free &= problem.objective.measure != "semideviation"
    options = []
    for is_open in product(
        *[[True] if is_free or always else [False, True] for always in links.always_open[:, link]]
    ):
        kept = np.array([False, *is_open[:-1]])
        opening, keeping = (
            links.open_cost[:, link] * is_open * ~kept,
            links.keep_cost[:, link] * is_open * kept,
        )
        for bought in purchases:
            if (bought.sum(axis=1).cumsum() <= links.max_modules[:, link]).all() and (
                any(is_open) or problem.rules or not bought.any()
            ):
                capex = opening + (bought * links.module_cost[:, link]).sum(axis=1)
                options.append((is_open, bought, capex, keeping))
    return options


def _item_options(items, item):
    """Every (in service, ordered, capex, opex, penalty) by period for an item."""
    lead, options = items.lead_time[item], []
    for in_service in product(*[range(int(most) + 1) for most in items.at_most[:, item]]):
        new = [max(now - before, 0) for before, now in zip([items.existing[item], *in_service], in_service)]
        if not any(new[:lead]):
            ordered = new[lead:] + new[:lead]
            paid = items.cost[:, item] * ordered, items.rent[:, item] * in_service
            options.append((in_service, ordered, *paid, items.penalty[:, item] * in_service))
    return options


def _room_in_rules(problem, quantities, spend):
    """For each situation, what its rows on load have left. None if a rule on the design alone is broken."""
    room = {}
    for number, rule in enumerate(problem.rules):
        for row, period in enumerate(rule.period):
            value = rule.spend[row] * spend[period]
            for name, (rows, subject, coefficient, when) in rule.terms.items():
                if name != "load":
                    value += coefficient[rows == row] @ quantities[name][when, subject][rows == row]
            if "load" in rule.terms:
                situation = Situation(rule.scenario[row], period)
                room[situation] = (*room.get(situation, ()), (number, row, rule.upper[row] - value))
            elif not rule.lower[row] - EPSILON <= value <= rule.upper[row] + EPSILON:
                return None
    return room


def _risk(problem, costs):
    measure, parameter, probability = (
        problem.objective.measure,
        problem.objective.parameter,
        problem.probability,
    )
    mean = probability @ costs
    if measure == "worst":
        return costs.max()
    if measure == "cvar":
        return min(level + probability @ np.maximum(costs - level, 0) / (1 - parameter) for level in costs)
    if measure == "semideviation":
        bad = costs >= mean - EPSILON
        return mean + parameter * math.sqrt(np.average((costs[bad] - mean) ** 2, weights=probability[bad]))
    return mean


class Router:
    """Columns are the demands' paths, then the supplies' arcs."""

    def __init__(self, problem, situation):
        self.problem, self.situation = problem, situation
        self.cheapest = cache(self._cheapest)
        arcs, demands, cell = problem.arcs, problem.demands, situation[:2]
        carry, self.supply_carry, self.utilization = asked(problem, situation)
        self.carry = np.append(carry, 1)
        self.present = np.flatnonzero(demands.volume[cell] * carry > 0)
        self.columns = [(demand, path) for demand in self.present for path in self._paths(demand)]
        self.columns += [(-1, (arc,)) for arc in range(len(arcs))] * problem.has_supplies
        self.owner = np.array([demand for demand, _ in self.columns], int)
        self.crosses = np.zeros((arcs.channel_count, len(self.columns)))
        price = np.zeros(len(self.columns))
        for column, (demand, path) in enumerate(self.columns):
            self.crosses[arcs.channel[list(path)], column] = 1
            prices = problem.unit_cost[cell] if demand < 0 else problem.unit_costs_by_demand()[cell][demand]
            price[column] = prices[list(path)].sum()
        amount = (np.append(demands.volume[cell], 1) * self.carry)[self.owner]
        self.nominal, self.price = self.crosses * amount, price * amount
        counts = problem.uncertainty and problem.uncertainty.counts[cell]
        identity = np.eye(arcs.channel_count)
        self.worst = [
            self.rows(identity[channel], counts and counts[channel]) for channel in range(len(identity))
        ]

    def _paths(self, demand):
        problem, cell = self.problem, self.situation[:2]
        limits = problem.path_limits if self.situation.failure == INTACT else ()
        return [
            path
            for path in candidate_paths(problem, demand)
            if all(
                each.length[cell][problem.arcs.link[list(path)]].sum() <= each.limit[cell][demand] + EPSILON
                for each in limits
            )
        ]

    def rows(self, weight, counts):
        cases = traffic_cases(self.problem, self.situation, weight > 0, counts)
        carried = np.pad(cases, ((0, 0), (0, 1)), constant_values=1) * self.carry
        return np.unique(carried[:, self.owner] * (weight @ self.crosses), axis=0)

    def _cheapest(self, is_open, installed, rules):
        problem, link = self.problem, self.problem.arcs.channel_link
        installed = np.array(installed)[link]
        allowed = ~self.crosses[~(np.array(is_open) & links_up(problem, self.situation))[link]].any(axis=0)
        limits = [
            (rows, room)
            for rows, room in zip(self.worst, installed * self.utilization[link])
            if room < math.inf
        ]
        for number, row, room in rules:
            rule = problem.rules[number]
            rows, channel, coefficient, _ = rule.terms["load"]
            weight = np.bincount(channel[rows == row], coefficient[rows == row], len(link))
            limits.append((self.rows(weight, rule.protection and rule.protection[row]), room))
        matrix = np.vstack([np.zeros((1, len(allowed))), *(rows for rows, _ in limits)])
        room = np.concatenate([[0], *(np.full(len(rows), room) for rows, room in limits)])
        curves = self._curves(installed)
        if problem.routing.name == "splittable" and len(allowed):
            return self._by_lp(allowed, matrix, room, curves)
        best = math.inf
        for x in self.by_ecmp(is_open) if problem.routing.name == "ecmp" else self.unsplit(allowed):
            if (matrix @ x <= room + EPSILON).all():
                load = self.nominal @ x
                best = min(
                    best, self.price @ x + sum(np.interp(load[channel], *curve) for channel, curve in curves)
                )
        return best

    def unsplit(self, allowed):
        for chosen in product(*[np.flatnonzero(allowed & (self.owner == demand)) for demand in self.present]):
            if self.problem.routing.name != "next_hop" or self._is_forwarding(chosen):
                yield np.bincount(np.array(chosen, int), minlength=len(allowed))

    def by_ecmp(self, is_open):
        """The one routing, unless a demand has no path, or takes one that is too long and so has no column."""
        shares = {
            demand: ecmp_shares(self.problem, self.situation, is_open, demand) for demand in self.present
        }
        x = np.array([shares[demand].get(path, 0) for demand, path in self.columns], float)
        if math.isclose(x.sum(), len(self.present)):
            yield x

    def _curves(self, installed):
        """For each charged channel, the corners of its cost."""
        problem, curves = self.problem, []
        for channel, link in enumerate(problem.arcs.channel_link):
            if (index := problem.links.load_cost[self.situation[:2]][link]) >= 0 and installed[channel] > 0:
                function = problem.functions[index]
                points = np.append(
                    function.points * (min(installed[channel], 1e4) if function.by_utilization else 1), 1e5
                )
                curves.append((channel, (points, np.append(0, np.cumsum(np.diff(points) * function.slopes)))))
        return curves if self.situation.failure == INTACT else []

    def _is_forwarding(self, chosen):
        arcs, targets, hops = self.problem.arcs, self.problem.demands.target, {}
        steps = [
            (targets[demand], arc) for demand, path in (self.columns[each] for each in chosen) for arc in path
        ]
        return all(hops.setdefault((target, arcs.tail[arc]), arc) == arc for target, arc in steps)

    def balances(self):
        """The equations under which the columns carry all the traffic, and their right sides."""
        problem, arcs = self.problem, self.problem.arcs
        equations = [self.owner == demand for demand in self.present]
        totals = [1] * len(equations)
        if problem.has_supplies:
            for node, supply in enumerate(problem.nodes.supply[self.situation[:2]]):
                sign = 1.0 * (arcs.tail == node) - (arcs.head == node)
                equations.append(np.concatenate([np.zeros(len(self.columns) - len(arcs)), sign]))
                totals.append(supply * self.supply_carry)
        return equations, totals

    def _by_lp(self, allowed, matrix, room, curves):
        """A convex curve is the greatest of its lines. Of any other, each stretch is tried in turn."""
        (equations, totals), width, choices = self.balances(), len(curves), []
        for position, (channel, (points, values)) in enumerate(curves):
            load, slopes = np.pad(self.nominal[channel], (0, width)), np.diff(values) / np.diff(points)
            cost = np.eye(len(load))[len(allowed) + position]
            lines = [(slope * load - cost, slope * x - y) for slope, x, y in zip(slopes, points, values)]
            stretches = [
                [line, (-load, -low), (load, high)] for line, low, high in zip(lines, points, points[1:])
            ]
            choices.append([lines] if (np.diff(slopes) > -EPSILON).all() else stretches)
        best = math.inf
        for choice in product(*choices):
            extra = [row for rows in choice for row in rows]
            result = linprog(
                np.append(self.price, np.ones(width)),
                np.vstack([np.pad(matrix, ((0, 0), (0, width))), *(row for row, _ in extra)]),
                np.append(room, [limit for _, limit in extra]),
                np.pad(np.array(equations, float), ((0, 0), (0, width))),
                totals,
                [(0, None if each else 0) for each in [*allowed, *[True] * width]],
            )
            best = min(best, result.fun if result.status == 0 else math.inf)
        return best
