"""The front end in order: text, syntax tree, network, `Problem`."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source, blaming_code_pages
from ndc.dsl.evaluate.constants import evaluate_constants, replaced_params
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.lower.attributes import read_demands, read_links, read_nodes
from ndc.dsl.lower.bands import read_uncertainty
from ndc.dsl.lower.costs import read_discount, read_function, read_objective, read_unit_costs
from ndc.dsl.lower.failures import read_failures
from ndc.dsl.lower.items import read_items
from ndc.dsl.lower.name_slips import doubt_names
from ndc.dsl.lower.path_limits import is_path_limit, read_path_limits
from ndc.dsl.lower.routing import demands_that_may_use, read_metric, read_routing
from ndc.dsl.lower.rules import read_rule
from ndc.dsl.lower.sites import SiteLists
from ndc.dsl.lower.slips import doubt_likely_slips
from ndc.dsl.lower.unit_agreement import with_units_agreed
from ndc.dsl.lower.unread import find_unread
from ndc.dsl.readers import networkx_graph
from ndc.dsl.statements.files import Files, ImportStatement
from ndc.dsl.statements.hints import Hints
from ndc.dsl.statements.horizon import read_periods, read_scenarios
from ndc.dsl.statements.network import Network
from ndc.dsl.statements.unused import Unused
from ndc.dsl.statements.updates import apply_statements, foresee_attribute_sizes
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.parser import parse_spec
from ndc.problem.network import Arcs
from ndc.problem.problem import Problem
from ndc.problem.transforms.discounting import discounted

_DOUBTS_SHOWN = 12


def read_problem(
    source: Source, folder: Path, params: Mapping[str, Any], tables: Mapping[str, Any] | None = None
) -> Problem:
    """`folder` is what the spec's file paths are relative to. `tables` stand in for the files of their names."""
    return Request(source, folder, params, {} if tables is None else tables).read()


def read_graph_problem(
    graph: Any,
    source: Source,
    folder: Path,
    params: Mapping[str, Any],
    tables: Mapping[str, Any] | None = None,
) -> Problem:
    """A networkx graph, read as if the spec, which may be empty, began by importing it.

    Nodes keep the graph's order. So do links, less any self-loops.
    """
    prelude = (ImportStatement(Place("graph"), networkx_graph.read(graph)),)
    return Request(source, folder, params, {} if tables is None else tables, prelude).read()


class Request(NamedTuple):
    """All that a `Problem` is read from."""

    source: Source
    folder: Path
    params: Mapping[str, Any]
    tables: Mapping[str, Any]
    prelude: tuple[syntax.Statement, ...] = ()

    def read(self) -> Problem:
        problem, doubts = self.read_with_doubts()
        refuse_doubts(doubts)
        return problem

    def read_with_doubts(self) -> tuple[Problem, list[NdcError]]:
        """For a caller that completes the spec, or needs only its network: the problem as written, and the doubts."""
        if not isinstance(self.tables, Mapping):
            raise NdcError('tables must give each frame its name, as in: tables={"links": frame}')
        hints = Hints()
        try:
            problem, doubts = _read(self, hints)
        except NdcError as error:
            raise hints.added_to(error) from None
        _requests[problem] = self._replace(params=dict(self.params), tables=dict(self.tables))
        return problem, doubts

    def with_params(self, params: Mapping[str, Any]) -> "Request":
        return self._replace(params={**self.params, **params})


_requests: WeakKeyDictionary[Problem, Request] = WeakKeyDictionary()
"""Kept beside the problems, so that data frames don't travel to the workers with them."""


def request_of(problem: Problem) -> Request | None:
    """None for a problem that was derived from another, or unpickled."""
    return _requests.get(problem)


def refuse_doubts(doubts: Sequence[NdcError]) -> None:
    distinct = list({str(doubt): doubt for doubt in doubts}.values())
    if more := len(distinct[_DOUBTS_SHOWN:]):
        distinct[_DOUBTS_SHOWN:] = [NdcError(f"and {more} more")]
    if distinct:
        raise NdcError(distinct[0].cause, distinct[0].place, distinct[1:])


def _read(request: Request, hints: Hints) -> tuple[Problem, list[NdcError]]:
    sources = [request.source]
    with blaming_code_pages(sources):
        spec = parse_spec(request.source)
        scope = Scope(evaluate_constants(spec, request.params))
        scope = Scope(scope.constants, read_periods(spec.only(syntax.Periods), scope))
        files = Files(request.folder, request.tables, scope, spec.words_read, Unused(spec), hints, sources)
        statements = request.prelude + files.read_all(spec.statements)
        problem, doubts = _build(request, spec, statements, scope, hints)
    warnings = [warning for each in sources for warning in each.warnings]
    paths = [*filter(os.path.isfile, [Path(request.source.name)]), *files.paths]
    problem = dataclasses.replace(
        problem,
        warnings=tuple(dict.fromkeys((*warnings, *problem.warnings))),
        params=replaced_params(spec, scope.constants, request.params),
        inputs=tuple(dict.fromkeys(path.absolute() for path in paths)),
    )
    return problem, doubts


def _build(
    request: Request,
    spec: syntax.Spec,
    statements: tuple[syntax.Statement, ...],
    scope: Scope,
    hints: Hints,
) -> tuple[Problem, list[NdcError]]:
    name, periods = request.source.name, scope.periods
    places, probability = read_scenarios(statements, scope)
    scenarios = tuple(places)
    network = Network(Scope(scope.constants, periods, scenarios), spec, hints)
    foresee_attribute_sizes(network, statements)
    apply_statements(network, statements)
    start = Place(name, 1)
    if not len(network.links):
        raise NdcError("the spec has no links; declare one with, say: link A -- B { capacity: 10 }", start)

    functions = tuple(read_function(statement, network) for statement in spec.every(syntax.Function))
    nodes, links, demands = read_nodes(network), read_links(network, functions), read_demands(network)
    arcs = Arcs.of(links.source, links.target, links.kind)
    unit_cost, demand_unit_cost = read_unit_costs(network, arcs)
    routing, paths = read_routing(spec.only(syntax.Routing), network, arcs, bool(nodes.supply.any()))
    bands = spec.only(syntax.Uncertainty)
    if paths is not None or bands is not None:
        what = "link directions × demands for candidate paths or bands"
        limits.require_at_most(len(arcs) * len(demands.names), 10 * limits.ARRAY_CELLS, what, start)
    may_use = demands_that_may_use(paths, arcs, len(demands.names))
    required = spec.every(syntax.Require)
    site_lists = SiteLists(network)
    items, item_kinds = read_items(spec, site_lists)
    problem = Problem(
        name=name,
        periods=periods,
        scenarios=scenarios,
        probability=probability,
        nodes=nodes,
        links=links,
        arcs=arcs,
        demands=demands,
        unit_cost=unit_cost,
        demand_unit_cost=demand_unit_cost,
        functions=functions,
        routing=routing,
        paths=paths,
        may_use=may_use,
        uncertainty=read_uncertainty(bands, network, arcs, demands.volume, may_use),
        objective=read_objective(spec.only(syntax.Minimize), scope),
        failures=read_failures(spec.every(syntax.Survive), network, nodes),
        rules=(),
        items=items,
        path_limits=read_path_limits(required, network),
        metric=read_metric(spec.only(syntax.Routing), network, arcs),
    )
    rules = tuple(
        read_rule(rule, site_lists, item_kinds, problem, bands)
        for rule in required
        if not is_path_limit(rule)
    )
    problem = with_units_agreed(spec, network, dataclasses.replace(problem, rules=rules))
    doubt_names(spec, network, places)
    doubt_likely_slips(spec, network, problem)
    unread = find_unread(spec, network, problem, request.params)
    problem = dataclasses.replace(
        discounted(problem, read_discount(spec.only(syntax.Discount), scope)),
        warnings=tuple(network.warnings),
        unread=unread,
        traffic_unit=unit.spelling if (unit := network.units.traffic_unit()) else "",
    )
    for part in (problem, *problem.failures.statements, *problem.path_limits):
        _freeze(part)
    return problem, network.doubts


def _freeze(value: Any) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            _freeze(getattr(value, field.name))
