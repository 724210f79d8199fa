"""Doubts about statements that are valid, but unlikely to do what their author meant."""

import numpy as np

from ndc.base.diagnostics import listing
from ndc.dsl.evaluate.entities import DEFAULTS
from ndc.dsl.evaluate.values import Type, first_cell, varies_along
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.problem.problem import Problem
from ndc.problem.routing import ROUTING_RULES, SPLITTABLE


def doubt_likely_slips(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    _no_intact_scenario(spec, network, problem)
    _links_declared_too_late(spec, network, problem)
    _module_words_for_items(spec, network, problem)
    _lost_growth(network, problem)
    if network.forecasts:
        _gaps_in_forecasts(spec, network, problem)
    _years_for_positions(spec, network, problem)
    _unused_paths(spec, network)
    if "km" in spec.words_read:
        _coordinates_off_the_globe(network, problem)


def _no_intact_scenario(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    """`scenario cut { ... failed: true }` is often meant as one more case, but it replaces the intact one."""
    failed = problem.links.failed
    own = failed & ~failed.all(axis=0) if len(failed) > 1 else failed
    if not own.any(axis=(1, 2)).all():
        return
    places = [network.links.origin("failed", (0, *cell)) for cell in np.argwhere(own[0]).tolist()]
    if len(failed) == 1:
        # An outage that is stated outside all scenarios is part of the network.
        blocks = (getattr(each, "block", ()) for each in spec.statements)
        outside = {entry.key.place for block in blocks for entry in block}
        places = [place for place in places if place not in outside and problem.scenarios != ("base",)]
    for place in places[:1]:
        remedy = "add a scenario without a failure, or write: survive any link where ..."
        network.warn(f"no scenario has the network intact; {remedy}", place)


def _links_declared_too_late(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    """`links { ... }` reaches only the links above it."""
    links = network.links
    for statement in spec.every(syntax.Selection):
        keys = {entry.key.text for entry in statement.block} & {"capacity", "modules"}
        if statement.entity == "link" and statement.where is None and keys:
            members = np.arange(len(links))
            has_any = [
                (links.written(key, members).type != Type.UNSET).any(axis=(0, 1))
                for key in ("capacity", "modules")
            ]
            has_items = problem.items.give_capacity_to(members)
            for link in np.flatnonzero(~(has_any[0] | has_any[1] | has_items))[:1].tolist():
                cause = f"link {links.names[link]} can carry nothing, since line {statement.place.line} gives"
                remedy = "declare it above that line or, if it is to carry nothing, give it { capacity: 0 }"
                network.doubt(f"{cause} {min(keys)} only to the links above it; {remedy}", links.place(link))
            return


def _module_words_for_items(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    """A spec that was restated with items may have kept a limit or a price trend that now applies to nothing."""
    items, links = problem.items, problem.links
    if not items.size.any() or network.links.has("modules"):
        return
    item = items.kinds[items.kind[np.argmax(items.size > 0)]]
    cause = "is only about modules, and no link has any"
    for word, remedy in (("max_modules", "give it an at_most"), ("module_cost_factor", "multiply its cost")):
        is_set = network.links.written(word, np.arange(len(links.names))).type != Type.UNSET
        if is_set.any() and word not in spec.words_read:
            place = network.links.origin(word, first_cell(is_set))
            network.doubt(f"{word} {cause}; for the item {item}, {remedy}", place)
    for expr in (expr for rule in spec.every(syntax.Require) for expr in rule.comparison.walk()):
        if (expr.form, expr.literal) == ("variable", "bought"):
            network.doubt(f"bought {cause}; to count an item, write ordered({item})", expr.place)


def _lost_growth(network: Network, problem: Problem) -> None:
    for axis, demands, place in network.flattened:
        if not varies_along(problem.demands.volume[:, :, demands], axis).any():
            cause = (
                f"this replaces volumes that varied by {('scenario', 'period')[axis]} with ones that do not"
            )
            remedy = "move it above the statement that varies them or, if they are not to vary, remove that"
            network.doubt(f"{cause}; {remedy}", place)


def _gaps_in_forecasts(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    """A period or scenario for which tables of forecasts have no row, and which no statement fills in."""
    volume = problem.demands.volume
    dated = {
        each.entity
        for each in syntax.with_bodies(spec.statements)
        if isinstance(each, syntax.Selection) and each.where and each.where.variables() & {"period", "t"}
    }
    covered = {noun: np.zeros(volume.shape[:2], bool) for noun in DEFAULTS}
    for forecast in network.forecasts:
        covered[forecast.noun] |= forecast.covered
    is_idle = ~np.asarray(volume.any(axis=(1, 2)))[:, None]
    for noun, members, own, declares, place in network.forecasts:
        if not len(members):
            continue
        lacking = ~covered[noun]
        is_named = np.asarray(own.any(axis=1, keepdims=True))
        if declares:
            # Demands of one scenario alone are usual, but a scenario without any traffic is not.
            lacking &= np.where(is_named, ~volume[:, :, members].any(axis=2), is_idle)
        else:
            # What stands before the table serves as the base year.
            lacking &= np.maximum.accumulate(own, axis=1) & (noun not in dated)
        for scenario in np.flatnonzero(lacking.any(axis=1))[:1]:
            periods = listing(str(problem.periods[period]) for period in np.flatnonzero(lacking[scenario]))
            gap = [f"period {periods}"] * bool(is_named[scenario, 0])
            gap += [f"scenario {problem.scenarios[scenario]}"] * (not (lacking == lacking[0]).all())
            remedy = "add its rows (one with the volume 0, for no traffic)" if declares else "add its rows"
            remedy += ", or leave it out of the spec"
            network.doubt(f"this table has no row for {' in '.join(gap)}; {remedy}", place)


def _years_for_positions(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    """`t >= 2028` and `period == 1` never change among years, in an `if` as little as in a `where`."""
    explained = {each.place for where, _ in network.empty_selections for each in where.walk()}
    for expr in spec.operations if problem.periods[0] > 1000 else ():
        numbers = [each.literal for each in expr.operands if each.form == "number"]
        words = [each.literal for each in expr.operands if each.form == "variable"]
        is_slip = numbers and words == ["t" if numbers[0] > 1000 else "period"] and numbers[0] > 0
        if is_slip and expr.form not in "*/" and expr.place not in explained:
            network.doubt(
                f"t counts from 0 and period from {problem.periods[0]}; did you mean the other?", expr.place
            )


def _unused_paths(spec: syntax.Spec, network: Network) -> None:
    routing = spec.only(syntax.Routing)
    if network.paths and (routing is None or routing.paths is None):
        rule = ROUTING_RULES[routing.rule.text] if routing else SPLITTABLE
        keep = SPLITTABLE if rule.by_destination else rule
        cause = f"to keep to the listed paths, write: routing {keep} {{ paths: listed }}"
        network.doubt(
            f"{cause}. To allow any path, write: routing {rule} {{ paths: all }}", network.paths[0].place
        )


def _coordinates_off_the_globe(network: Network, problem: Problem) -> None:
    is_off = (np.abs(problem.nodes.lat) > 90) | (np.abs(problem.nodes.lon) > 360)
    is_off[network.drawn_nodes] |= "lon" not in network.words_set
    has_own_km = network.links.written("km", np.arange(len(network.links))).type != Type.UNSET
    if is_off.any() and not has_own_km.all():
        node = int(is_off.argmax())
        cause = f"lon and lat of node {problem.nodes.names[node]} are not degrees, so km is no true distance"
        remedy = (
            "give the links a km of their own, or use source.lon and the like for a distance in the plane"
        )
        network.doubt(f"{cause}; {remedy}", network.nodes.origin("lat", (0, 0, node)))
