"""Plans whose routings are random trees of next hops, and the same plans with every path listed."""

import networkx as nx
import numpy as np

from ndc.base.ragged import Ragged
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.trees import Changes, Members, Trees
from ndc.problem.problem import INTACT, Situation


def random_trees(rng, problem, period=0):
    """Each destination has two trees, unless the routing rule allows only one."""
    copies = 1 if problem.routing.has_one_next_hop else 2
    root, entries = np.unique(problem.demands.target).repeat(copies), []
    for demand, target in enumerate(problem.demands.target):
        own = np.flatnonzero(root == target).tolist()
        splits = problem.routing.splits and rng.random() < 0.3
        entries += [
            (demand, *each) for each in (zip(own, (0.25, 0.75)) if splits else [(rng.choice(own), 1.0)])
        ]
    base, changes = _hops(rng, problem, root, Situation(0, period)), []
    for failure in (*range(len(problem.failures)), INTACT):
        hop = _hops(rng, problem, root, Situation(0, period, failure))
        changes.append(changes_between(base, hop))
    return Trees(root, Members(*map(np.array, zip(*entries))), base, tuple(changes))


def changes_between(base, hop):
    tree, node = np.nonzero(hop != base)
    return Changes(np.searchsorted(tree, np.arange(len(base) + 1)), node.astype(np.uint16), hop[tree, node])


def _hops(rng, problem, root, situation):
    arcs, hop = problem.arcs, np.full((len(root), len(problem.nodes.names)), len(problem.arcs), np.uint16)
    for tree, target in enumerate(root.tolist()):
        graph = nx.DiGraph()
        graph.add_node(target)
        for arc in np.flatnonzero(problem.working(situation)[arcs.link]).tolist():
            graph.add_edge(int(arcs.head[arc]), int(arcs.tail[arc]), arc=arc, weight=rng.uniform(1, 2))
        for node, path in nx.single_source_dijkstra_path(graph, target).items():
            if node != target:
                hop[tree, node] = graph.edges[path[-2], node]["arc"]
    return hop


def plan_of(problem, trees_by_period):
    design = Design(
        np.ones(problem.links.capacity.shape, bool), np.zeros(problem.links.module_cost.shape, int)
    )
    routings = {id(trees): Routing.of_trees(problem, trees) for trees in trees_by_period}
    return Plan(design, {Situation(0, t): routings[id(trees)] for t, trees in enumerate(trees_by_period)})


def listed(problem, plan):
    """By plain walks. A demand without any first hop under a failure stays on its intact routes."""
    routings = {}
    for situation in problem.situations():
        trees, routes = plan.routings[situation.intact].trees, []
        hop = trees.hops(situation.failure)
        for demand, tree, share in zip(*trees.members):
            node, path = problem.demands.source[demand], []
            while hop[tree, node] < len(problem.arcs) and len(path) < hop.shape[1]:
                path.append(hop[tree, node])
                node = problem.arcs.head[path[-1]]
            routes += [(demand, share, path)] * bool(path)
        demand, share, paths = zip(*routes) if routes else ((), (), ())
        routings[situation] = Routing(np.array(demand, int), np.array(share, float), Ragged.of(paths))
    return Plan(plan.design, routings)


def shares(problem, plan, situation):
    """D×A, of the demands that are carried."""
    demand, arc, share, _ = plan.routing(problem, situation).steps
    found = np.zeros((len(problem.demands.names), len(problem.arcs)))
    np.add.at(found, (demand, arc), share)
    return found
