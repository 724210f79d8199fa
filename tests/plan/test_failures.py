"""The batched verifier against plain enumeration, on random plans that are right, nearly right and broken."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.base.ragged import Ragged
from ndc.plan import plan as plans
from ndc.plan import traffic
from ndc.plan.loads import Loads
from ndc.plan.peaks import peaks
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.purchasing.cheapest import needs
from ndc.plan.verify import verifier
from ndc.plan.verify.failures import IntactRoutes, Rerouting
from ndc.plan.verify.loads import Crossings
from ndc.plan.verify.routing import routing_faults, suspect_failures
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import INTACT, Situation
from support import oracle
from support.failure_specs import random_problem


def routing_of(routes):
    demand, share, paths = zip(*routes) if routes else ((), (), ())
    return Routing(np.array(demand, int), np.array(share, float), Ragged.of(paths))


def random_plan(rng, problem):
    """Also gives each situation's complete routes, as (demand, share, path)."""
    design = Design(np.ones((2, 8), bool), np.zeros(problem.links.module_cost.shape, int))
    options = [oracle.candidate_paths(problem, demand) for demand in range(4)]
    routings, complete = {}, {}
    for situation in problem.situations():
        up = oracle.links_up(problem, situation)[problem.arcs.link]
        complete[situation], moved = [], []
        for demand in np.flatnonzero(oracle.asked(problem, situation)[0]):
            own = [route for route in complete.get(situation.intact, ()) if route[0] == demand]
            paths = [path for path in options[demand] if up[list(path)].all()]
            if problem.routing.name == "ecmp":
                shares = oracle.ecmp_shares(problem, situation, design.open[0], demand)
                own = [(demand, share, path) for path, share in shares.items()]
            elif not own or rng.random() < 0.2 or any(path not in paths for _, _, path in own):
                shares = rng.choice([[1], [0.25, 0.75]]) if problem.routing.name == "splittable" else [1]
                moved += (own := [(demand, share, rng.choice(paths)) for share in shares])
            complete[situation] += own
        if moved:
            routings[situation] = routing_of(moved)
    return Plan(design, routings), complete


def worst_loads(problem, situation, routes):
    carry, count = oracle.asked(problem, situation)[0], problem.arcs.channel_count
    weight = np.zeros((count, 4))
    for demand, share, path in routes:
        weight[problem.arcs.channel[list(path)], demand] += share * carry[demand]
    # All channels have the same counts, since every demand may use each.
    counts = problem.uncertainty and problem.uncertainty.counts[situation[:2]][0]
    return (weight @ oracle.traffic_cases(problem, situation, [0], counts).T).max(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_needs_are_those_of_enumeration_and_the_verifier_draws_the_line_there(seed, monkeypatch):
    for module in (plans, traffic, verifier):
        monkeypatch.setattr(module, "BATCH_ENTRIES", [100, 100_000][seed % 2])
    rng = random.Random(seed)
    problem = random_problem(rng, ["splittable", "single_path", "ecmp"][seed % 3])
    plan, complete = random_plan(rng, problem)
    link, need, worst = problem.arcs.channel_link, np.zeros((2, 8)), {}
    for situation, routes in complete.items():
        worst[situation] = worst_loads(problem, situation, routes)
        np.maximum.at(
            need[situation.period], link, worst[situation] / oracle.asked(problem, situation)[2][link]
        )
        assert Loads.of(problem, plan, situation).worst == pytest.approx(worst[situation])
    assert needs(problem, plan.routings, plan.design.open)[0] == pytest.approx(need)
    found = peaks(problem, plan)
    for (_, period, channel), failure in np.ndenumerate(found.worst_failure):
        highest = max(loads[channel] for each, loads in worst.items() if each.period == period)
        named = worst[Situation(0, period, failure)][channel]
        assert (found.worst[0, period, channel], named) == pytest.approx((highest, highest))

    def verdict(capacity):
        return verify(replace(problem, links=replace(problem.links, capacity=capacity)), plan)

    assert verdict(need).violations == ()
    for period, short in rng.sample(np.argwhere(need > 0).tolist(), 4):
        capacity = need.copy()
        capacity[period, short] *= 1 - 1e-5
        violations = verdict(capacity).violations
        assert violations and all(violation.startswith(f"link L{short} ") for violation in violations)


@pytest.mark.parametrize("routing", ["splittable", "single_path", "next_hop"])
def test_the_screen_misses_no_fault_of_a_complete_routing(routing):
    outcomes = set()
    for seed in range(6):
        rng = random.Random(seed)
        problem = random_problem(rng, routing)
        plan, complete = random_plan(rng, problem)
        routings = dict(plan.routings)
        for situation in (each for each in complete if each.failure != INTACT and complete[each]):
            demand, share, path = rng.choice(complete[situation])
            other = rng.choice(oracle.candidate_paths(problem, demand))
            damage = [
                [(demand, share / 2, path)],
                [(demand, 1, path[:-1])],
                [(demand, 0.5, path), (demand, 0.5, other)],
                [(demand, 1.5, path), (demand, -0.5, path)],
            ]
            if rng.random() < 0.3:
                routings[situation] = routing_of(rng.choice(damage))
        plan = Plan(plan.design, routings)

        def is_faulty(situation):
            return any(routing_faults(problem, situation, plan.routing(problem, situation)))  # noqa: B023

        sound = [each for each in problem.intact_situations() if not is_faulty(each)]
        for intact, statement in itertools.product(sound, range(3)):
            failures = np.flatnonzero(problem.failures.statement == statement)
            situations = [intact._replace(failure=each) for each in failures.tolist()]
            wanted = (
                problem.demands.volume[intact.when]
                * problem.failures.statements[statement].carry[intact.when]
                > 0
            )
            routes = IntactRoutes(problem, intact, Crossings.of(routings[intact]), wanted)
            batch = Rerouting.as_stored(routes, failures, [routings.get(each) for each in situations])
            faulty = [at for at, each in enumerate(situations) if is_faulty(each)]
            assert set(faulty) <= set(suspect_failures(batch))
            outcomes |= {at in faulty for at in range(len(failures))}
    assert outcomes == {True, False}


def test_another_intact_routing_leaves_the_failures_as_they_were():
    rng = random.Random(1)
    problem = random_problem(rng, "splittable")
    (plan, _), (other, _) = random_plan(rng, problem), random_plan(rng, problem)
    changed = plan.with_intact(problem, {each: other.routings[each] for each in problem.intact_situations()})
    for each in problem.situations():
        expected = Loads.of(problem, other if each.failure == INTACT else plan, each).nominal
        assert Loads.of(problem, changed, each).nominal == pytest.approx(expected)


def as_built(text, closed=()):
    problem = ndc.loads(text)
    is_open = np.tile([name not in closed for name in problem.links.names], (len(problem.periods), 1))
    return problem, Plan(Design(is_open, np.zeros(problem.links.module_cost.shape, int)), {})


TRIANGLE = """
link A -- B {{ igp: {direct} }}
link one: A -- C {{ igp: 0.1 }}
link two: A -- C {{ igp: 0.1 }}
link C -- B {{ igp: {last} }}
links {{ capacity: 12 }}
demand A -> B {{ volume: 12 }}
routing ecmp {{ metric: igp }}
"""


@pytest.mark.parametrize(
    ("direct", "last", "loads"),
    [
        (0.3, 0.2, [4, 4, 4, 8]),
        (0.30000000001, 0.2, [0, 6, 6, 12]),
        (0.29999999999, 0.2, [12, 0, 0, 0]),
        (1, 1e-20, [0, 6, 6, 12]),
    ],
)
def test_ecmp_counts_parallel_links_and_ties_to_twelve_digits(direct, last, loads):
    problem, plan = as_built(TRIANGLE.format(direct=direct, last=last))
    assert Loads.of(problem, plan, Situation(0, 0)).nominal == pytest.approx(loads)


@pytest.mark.parametrize(
    ("more", "closed", "message"),
    [
        ("require length(1) <= 1 for demands", (), "has a path of length 2, above the limit of 1"),
        ("survive any link { drop_cut_off: true }", ("C--B",), "has no path over the open links in period 1"),
        ("survive any link { utilization: 90% }", (), "12, of which it may use 90%, in period 1"),
        (
            "periods 2\nlinks { keep_cost: 1 }\nrequire sum(spend for periods) <= 3",
            (),
            "by 1 over the periods",
        ),
        ("links { open_cost: 10 * igp }\nrequire link_spend <= 2.5 for links", (), "by 0.5 for link A--B"),
    ],
)
def test_what_the_spec_adds_is_checked(more, closed, message):
    text = TRIANGLE.format(direct=0.3, last=0.2)
    assert verify(*as_built(text, closed)).ok
    assert message in verify(*as_built(text + more, closed)).violations[0]


def test_a_grid_with_astronomically_many_paths_is_routed():
    size = 30
    lines = [
        f"link n{i}_{j} -- n{i}_{j + 1}\nlink n{j}_{i} -- n{j + 1}_{i}"
        for i in range(size)
        for j in range(size - 1)
    ]
    rest = f"links {{ capacity: 4 }}\ndemand n0_0 -> n{size - 1}_{size - 1} {{ volume: 8 }}\nrouting ecmp"
    problem, plan = as_built("\n".join([*lines, rest]))
    assert verify(problem, plan).ok
    assert Loads.of(problem, plan, Situation(0, 0)).nominal.sum() == pytest.approx(8 * 2 * (size - 1))


def test_supplies_keep_their_flow_unless_it_moves_and_carry_scales_it():
    problem, plan = as_built("""
        link one: A -> B { capacity: 10 }
        link two: A -> B { capacity: 5 }
        node A { supply: 10 }
        node B { supply: -10 }
        survive any link { carry: 50% }
    """)

    def violations(moved):
        flows = {Situation(0, 0): [10, 0]} | ({Situation(0, 0, 0): moved} if moved else {})
        routings = {each: Routing.of_flow(np.array(flow, float)) for each, flow in flows.items()}
        return verify(problem, Plan(plan.design, routings)).violations

    assert violations([0, 10]) == ()
    assert violations(None)[0].startswith("link one has failed but carries 5 ")
    assert violations([0, 5])[0].startswith("node A has a supply of 10 but sends out 5 ")


def test_an_unknown_routing_rule_is_refused():
    problem, plan = as_built(TRIANGLE.format(direct=0.3, last=0.2))
    assert verify(replace(problem, routing=replace(problem.routing, name="segments")), plan).violations == (
        "the verifier cannot check 'routing segments'",
    )
