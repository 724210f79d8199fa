"""Warnings about what is valid, but unlikely to be what its author meant."""

import numpy as np

from ndc.dsl import syntax
from ndc.dsl.diagnostics import did_you_mean
from ndc.dsl.network import Network
from ndc.dsl.problem import Problem
from ndc.dsl.values import Type


def warn_of_likely_slips(spec: syntax.Spec, network: Network, problem: Problem) -> None:
    _names_of_nothing(spec, network)
    _unused_paths(spec, network)
    if "km" in spec.words_read:
        _coordinates_off_the_globe(network, problem)


def _names_of_nothing(spec: syntax.Spec, network: Network) -> None:
    nodes = "node", network.nodes.index
    named_by = {"source": nodes, "target": nodes, "scenario": ("scenario", network.scenario_index)}
    for variable, name in spec.names_compared:
        if variable in named_by:
            noun, known = named_by[variable]
            if name.text not in known:
                network.warn(f"there is no {noun} '{name.text}'{did_you_mean(name.text, known)}", name.place)


def _unused_paths(spec: syntax.Spec, network: Network) -> None:
    routing = spec.only(syntax.Routing)
    listed = spec.every(syntax.NodePath) + spec.every(syntax.LinkPath)
    listed += [table for table in spec.every(syntax.FromFile) if table.content == "paths"]
    if listed and (routing is None or routing.paths != "listed"):
        network.warn("listed paths are used only by a routing with { paths: listed }", listed[0].place)


def _coordinates_off_the_globe(network: Network, problem: Problem) -> None:
    is_off = (np.abs(problem.nodes.lat) > 90) | (np.abs(problem.nodes.lon) > 360)
    has_own_km = network.links.written("km", np.arange(len(network.links))).type != Type.UNSET
    if is_off.any() and not has_own_km.all():
        node = int(is_off.argmax())
        cause = f"lon and lat of node {problem.nodes.names[node]} are not degrees, so km is no true distance"
        network.warn(cause, network.nodes.origin("lat", (0, 0, node)))
