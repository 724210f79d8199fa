"""How the model states each routing rule: which parts route the demands."""

from collections.abc import Callable
from typing import NamedTuple

from ndc.compiler.model import Model
from ndc.compiler.parts.arc_routing import ArcRouting
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.ecmp.settled import settled_traffic
from ndc.compiler.parts.ecmp.steered import SteeredEcmp
from ndc.compiler.parts.next_hop import NextHopRouting
from ndc.compiler.parts.path_limits import add_length_rows, limited_demands, over_admissible_paths
from ndc.compiler.parts.path_routing import PathRouting
from ndc.compiler.parts.traffic import SettledTraffic
from ndc.problem.problem import Problem
from ndc.problem.routing import ECMP, NEXT_HOP, SINGLE_PATH, SPLITTABLE


class DemandParts(NamedTuple):
    """The parts of a model that route the demands."""

    demands: PathRouting | ArcRouting | None = None
    limited: PathRouting | None = None
    """For the demands that may split and have a path limit, where the others are routed on arcs."""
    settled: SettledTraffic | None = None
    """For the situations whose loads are constants."""


class RuleFormulation(NamedTuple):
    add: Callable[[Model, DesignPart, bool], DemandParts]
    """Adds the rule's variables and rows. The flag says whether demands are aggregated by destination."""
    aggregation_obstacle: Callable[[Problem], str | None]
    """Why the rule keeps the demands of one destination from sharing their variables, or None."""


def _splittable(model: Model, design: DesignPart, aggregated: bool) -> DemandParts:
    if model.problem.paths is not None:
        return DemandParts(PathRouting(model, model.problem.paths))
    limited = limited_demands(model)
    on_arcs = ArcRouting(model, aggregated, ~limited)
    return DemandParts(on_arcs, over_admissible_paths(model, limited) if limited.any() else None)


def _single_path(model: Model, design: DesignPart, aggregated: bool) -> DemandParts:
    if model.problem.paths is not None:
        return DemandParts(PathRouting(model, model.problem.paths))
    return _with_length_rows(model, ArcRouting(model, aggregated, integer=True))


def _next_hop(model: Model, design: DesignPart, aggregated: bool) -> DemandParts:
    return _with_length_rows(model, NextHopRouting(model, aggregated))


def _with_length_rows(model: Model, routing: ArcRouting) -> DemandParts:
    if limited_demands(model).any():
        add_length_rows(model, routing)
    return DemandParts(routing)


def _ecmp(model: Model, design: DesignPart, aggregated: bool) -> DemandParts:
    """A situation is *steered* if the design can close one of its links, and otherwise *settled*."""
    optional = model.usable & design.may_close[model.period][:, model.problem.arcs.link]
    has_traffic = (model.volume > 0).any(axis=1)
    steered = has_traffic & optional.any(axis=1) & (not model.has_topology)
    routing = SteeredEcmp(model, design, steered).routing if steered.any() else None
    settled = has_traffic & ~steered
    return DemandParts(routing, settled=settled_traffic(model, settled) if settled.any() else None)


RULE_FORMULATIONS = {
    SPLITTABLE: RuleFormulation(_splittable, lambda problem: None),
    SINGLE_PATH: RuleFormulation(_single_path, lambda problem: "each demand needs a single path of its own"),
    NEXT_HOP: RuleFormulation(
        _next_hop, lambda problem: "each demand has its own path limits" if problem.path_limits else None
    ),
    ECMP: RuleFormulation(
        _ecmp,
        lambda problem: (
            "ECMP splits each demand on its own, so that no small one is lost in a solver's tolerance"
        ),
    ),
}
