"""The front end in order: text, syntax tree, network, `Problem`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ndc.dsl import limits, syntax
from ndc.dsl.attributes import read_demands, read_links, read_nodes
from ndc.dsl.bands import read_uncertainty
from ndc.dsl.constants import evaluate_constants
from ndc.dsl.costs import read_function, read_objective, read_unit_costs
from ndc.dsl.diagnostics import NdcError, Place
from ndc.dsl.files import ImportStatement, with_files_read
from ndc.dsl.horizon import read_periods, read_scenarios
from ndc.dsl.network import Network
from ndc.dsl.parser import parse_spec
from ndc.dsl.problem import Arcs, Problem
from ndc.dsl.readers import networkx_graph
from ndc.dsl.routing import demands_that_may_use, read_routing
from ndc.dsl.rules import read_rule
from ndc.dsl.scope import Scope
from ndc.dsl.slips import warn_of_likely_slips
from ndc.dsl.text import Source, blaming_code_pages
from ndc.dsl.updates import apply_statements


def read_problem(source: Source, folder: Path, params: Mapping[str, Any]) -> Problem:
    """`folder` is what the spec's file paths are relative to."""
    return _read(source, folder, params, ())


def read_graph_problem(graph: Any, source: Source, folder: Path, params: Mapping[str, Any]) -> Problem:
    """A networkx graph, read as if the spec, which may be empty, began by importing it.

    Nodes keep the graph's order. So do links, less any self-loops.
    """
    return _read(source, folder, params, (ImportStatement(Place("graph"), networkx_graph.read(graph)),))


def _read(
    source: Source, folder: Path, params: Mapping[str, Any], prelude: tuple[syntax.Statement, ...]
) -> Problem:
    sources = [source]
    with blaming_code_pages(sources):
        spec = parse_spec(source)
        scope = Scope(evaluate_constants(spec, params))
        statements = prelude + with_files_read(spec.statements, folder, scope, sources)
        problem = _build(source.name, spec, statements, scope)
    doubts = tuple(warning for each in sources for warning in each.warnings)
    return dataclasses.replace(problem, warnings=tuple(dict.fromkeys(doubts + problem.warnings)))


def _build(name: str, spec: syntax.Spec, statements: tuple[syntax.Statement, ...], scope: Scope) -> Problem:
    periods = read_periods(spec.only(syntax.Periods), scope)
    scenarios, probability = read_scenarios(statements, scope)
    network = Network(Scope(scope.constants, periods, scenarios), spec.words_read)
    apply_statements(network, statements)
    start = Place(name, 1)
    if not len(network.links):
        raise NdcError("the spec has no links; declare one with, say: link A -- B { capacity: 10 }", start)

    functions = tuple(read_function(statement, scope) for statement in spec.every(syntax.Function))
    nodes, links, demands = read_nodes(network), read_links(network, functions), read_demands(network)
    arcs = Arcs.of(links.source, links.target, links.kind)
    limits.require_at_most(len(arcs) * len(demands.names), 10 * limits.ARRAY_CELLS, "arcs × demands", start)
    unit_cost, demand_unit_cost = read_unit_costs(network, arcs)
    routing, paths = read_routing(spec.only(syntax.Routing), network, arcs, bool(nodes.supply.any()))
    may_use = demands_that_may_use(paths, arcs, len(demands.names))
    bands = spec.only(syntax.Uncertainty)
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
        survive=spec.only(syntax.Survive) is not None,
        rules=(),
    )
    rules = tuple(read_rule(rule, network, problem, bands) for rule in spec.every(syntax.Require))
    warn_of_likely_slips(spec, network, problem)
    problem = dataclasses.replace(problem, rules=rules, warnings=tuple(network.warnings))
    _freeze(problem)
    return problem


def _freeze(value: Any) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            _freeze(getattr(value, field.name))
