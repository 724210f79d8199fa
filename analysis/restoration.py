"""How the forecast traffic gets round a failure, on a design that is fixed."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ndc.analysis.evaluation.balance import StrainSearch
from ndc.analysis.evaluation.routed import difference_of
from ndc.analysis.evaluation.task import task_of
from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import Place
from ndc.base.ragged import Ragged
from ndc.plan.plan import Routing
from ndc.problem.failures import Failures, Survival
from ndc.problem.problem import Problem, Situation

Outcome = Literal["cut off", "overloads", "undecided", "fits"]
"""What a failure does, the worst first. `overloads` is proven for every routing; `undecided` holds for those tried."""


@dataclass(frozen=True, eq=False)
class Restoration:
    moved: Ints
    routing: Routing
    """The routes of the demands that move, and the supplies' whole flow."""
    lost: float = 0.0
    """The traffic that has no path left."""
    is_undecided: bool = False
    """Whether this routing overloads, though another may not."""


def restore(
    problem: Problem, intact: Routing, situation: Situation, capacity: Floats, seconds: float
) -> Restoration:
    """Reroutes by shortest detours, or if those overload, as well as the time allows. `capacity` is by channel."""
    task = task_of(problem, situation, capacity, capacity)
    lost = task.lost_supplies + problem.demands.volume[situation[:2]][task.unrouted].sum()
    balance = StrainSearch(task, intact)
    if not lost and not balance.fits:
        balance.improve(seconds, np.random.default_rng(0))
    return Restoration(*difference_of(problem, intact, balance.routing), float(lost), not balance.is_decided)


def with_link_failures(problem: Problem, links: Bools) -> Problem:
    """The problem with a further failure for each of these links that the spec does not fail alone."""
    failures, shape = problem.failures, problem.links.failed.shape
    is_single = (failures.links.lengths == 1) & (failures.nodes.lengths == 0)
    added = np.setdiff1d(np.flatnonzero(links), failures.links.take(np.flatnonzero(is_single)).values)
    whole = np.broadcast_to(1.0, problem.demands.volume.shape)
    terms = Survival(Place(problem.name), whole, 1.0, np.broadcast_to(1.0, shape), drop_cut_off=False)
    extended = Failures(
        names=(*failures.names, *(problem.links.names[link] for link in added)),
        statement=np.append(failures.statement, np.full(len(added), len(failures.statements))),
        links=Ragged.joined([failures.links, Ragged(np.arange(len(added) + 1), added)]),
        nodes=Ragged.joined([failures.nodes, Ragged(np.zeros(len(added) + 1, np.int64), added[:0])]),
        statements=(*failures.statements, terms),
    )
    return replace(problem, failures=extended)
