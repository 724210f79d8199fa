"""What the parts of a formulation share while they build it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.admissible import Limits
from ndc.compiler.builder import Builder, present_terms
from ndc.compiler.program import Axis
from ndc.plan.plan import Plan
from ndc.problem.network import Kind
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.uncertainty import Protection

Starter = Callable[[Plan, Floats], None]
"""Writes the values that one part's variables have in a plan. It may read those of the parts before it."""


@dataclass(frozen=True, eq=False)
class UncertainRows:
    """R rows `... + Σ_d traffic_d · x_rd <= ...` that are stated at the forecast. `dualise` adds their worst case."""

    name: str
    axes: tuple[Axis, ...]
    index: tuple[Ints, ...]
    rows: Ints  # R
    situation: Ints  # R, a position in `Model.situations`
    eligible: Bools  # R×D
    protection: Protection  # R
    shares: sparse.coo_array  # R × variables: x_rd is the sum over the variables of demand d
    demand: Ints  # of each entry of `shares`


class Model(Builder):
    """A model under construction, for some situations. Q counts them; leaving some out gives a relaxation.

    `volume` and `supply` are what must be carried. A `topology`, T×L, keeps traffic off all other links.
    """

    def __init__(
        self, problem: Problem, situations: Sequence[Situation], topology: Bools | None = None
    ) -> None:
        super().__init__()
        self.problem = problem
        self.situations = tuple(situations)
        self.scenario, self.period, failed = np.array(situations, np.int64).reshape(-1, 3).T
        self.intact = failed == INTACT

        def each(read: Callable[[Situation], Any], width: int, kind: type = float) -> Any:
            return np.array([read(situation) for situation in situations], kind).reshape(len(failed), width)

        self.carried = each(problem.carried, len(problem.demands.names))  # Q×D
        self.carried_supplies = each(problem.carried_supplies, 1)  # Q×1
        self.utilization = each(problem.allowed_utilization, len(problem.links.names))  # Q×L
        self.volume = problem.demands.volume[self.scenario, self.period] * self.carried  # Q×D
        self.supply = problem.nodes.supply[self.scenario, self.period] * self.carried_supplies  # Q×N
        if problem.routing.decided_by_design:
            # An open link attracts traffic whatever its capacity.
            self.usable = each(problem.working, len(problem.links.names), bool)[:, problem.arcs.link]
        else:
            self.usable = each(problem.usable_arcs, len(problem.arcs), bool)  # Q×A
        self.has_topology = topology is not None
        if topology is not None:
            self.usable &= topology[self.period][:, problem.arcs.link]
        limited = np.flatnonzero(self.intact).tolist() if problem.path_limits else []
        self.limits = {position: Limits(problem, self.situations[position]) for position in limited}
        self.axes = Axes(problem, self.situations)
        self.starters: list[Starter] = []
        self.uncertain: list[UncertainRows] = []
        self.operating_costs: list[tuple[Any, ...]] = []

    def charge_operating(self, situation: Any, columns: Any, costs: Any) -> None:
        """Add terms to the operating cost of the situations' scenarios. Only intact situations are charged."""
        self.operating_costs.append(
            present_terms(self.scenario[situation], columns, costs * self.intact[situation])
        )

    @cached_property
    def most_load(self) -> Floats:
        """Q×C: an upper bound on the forecast load, which is reached if all traffic that may use a channel does."""
        return self.problem.sums_by_channel(self.volume) + np.maximum(self.supply, 0).sum(
            axis=1, keepdims=True
        )

    @cached_property
    def most_worst_load(self) -> Floats:
        """Q×C: like `most_load`, with the most that deviations can add to it."""
        problem = self.problem
        if problem.uncertainty is None:
            return self.most_load
        added = problem.uncertainty.most_added(self.scenario, self.period, self.carried, problem.may_use)
        return self.most_load + added


class Axes:
    """The axes that families are indexed by, labelled with the user's names."""

    def __init__(self, problem: Problem, situations: Sequence[Situation]) -> None:
        links, arcs, nodes = problem.links, problem.arcs, problem.nodes.names
        self.link = plain_axis("link", links.names)
        self.period = plain_axis("period", problem.periods)
        self.scenario = plain_axis("scenario", problem.scenarios)
        self.node = plain_axis("node", nodes)
        self.destination = plain_axis("destination", nodes)
        self.demand = plain_axis("demand", problem.demands.names)
        self.module = plain_axis("module", range(1, links.module_size.shape[1] + 1))
        kinds = (problem.items.kinds[kind] for kind in problem.items.kind)
        self.item = Axis("item", ("item", "at"), tuple(zip(kinds, problem.items.sites)))
        arc_labels = tuple((links.names[link], nodes[tail]) for link, tail in zip(arcs.link, arcs.tail))
        self.arc = Axis("arc", ("link", "from"), arc_labels)
        width = 2 if (links.kind == Kind.BIDIRECTED).any() else 1
        first_arcs = arcs.first_of_channel
        self.channel = Axis(
            "channel", ("link", "from")[:width], tuple(arc_labels[arc][:width] for arc in first_arcs)
        )
        width = 3 if problem.survive else 2
        labels = (
            (
                problem.periods[t],
                problem.scenarios[s],
                "" if lost == INTACT else problem.failures.names[lost],
            )[:width]
            for s, t, lost in situations
        )
        self.situation = Axis("situation", ("period", "scenario", "failed")[:width], tuple(labels))


def plain_axis(name: str, labels: Iterable[str | int]) -> Axis:
    return Axis(name, (name,), tuple((label,) for label in labels))
