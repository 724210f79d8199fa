"""Traffic that cannot get through on any design, found before a solver runs."""

import numpy as np

from ndc.dsl.diagnostics import listing
from ndc.dsl.problem import INTACT, Problem, Situation
from ndc.heuristics.general.trees import shortest_routes


def unreachable_demand(problem: Problem) -> str | None:
    checked = set()
    for situation in problem.situations():
        usable = problem.usable_arcs(situation)
        present = problem.demands.volume[situation.scenario, situation.period] > 0
        if (key := usable.tobytes() + present.tobytes()) in checked:
            continue
        checked.add(key)
        demands = np.flatnonzero(present)
        routed = shortest_routes(problem, np.where(usable, 1.0, np.inf), demands).demand
        if len(routed) < len(demands):
            return _explain(problem, situation, np.setdiff1d(demands, routed).tolist())
    return None


def _explain(problem: Problem, situation: Situation, stranded: list[int]) -> str:
    demands, nodes, first = problem.demands, problem.nodes.names, stranded[0]
    kind = "path" if problem.paths is None else "candidate path"
    text = f"demand {demands.names[first]} has no {kind} from {nodes[demands.source[first]]} to {nodes[demands.target[first]]}"
    if situation.failed != INTACT:
        text = f"link {problem.links.names[situation.failed]} cannot fail: without it, {text}"
    elif len((anyhow := shortest_routes(problem, np.ones(len(problem.arcs)), np.array([first]))).demand):
        arcs = anyhow.paths.values
        blocked = problem.arcs.link[arcs[~problem.usable_arcs(situation)[arcs]][0]]
        state = "has neither capacity nor modules" if problem.working(situation)[blocked] else "has failed"
        text += f" in {problem.describe(situation)}: link {problem.links.names[blocked]} {state}"
    others = listing((demands.names[demand] for demand in stranded[1:]), most=4)
    return f"{text}; the same goes for {others}" if others else text
