import math

import pytest

from ndc.problem.network import Kind
from ndc.problem.problem import Objective


def test_kinds_names_and_defaults(read):
    links = read("link A -- B\nlink A -> B\nlink A <-> B\nlink L: A -- B").links
    assert links.names == ("A--B", "A->B", "A<->B", "L")
    assert links.kind.tolist() == [Kind.UNDIRECTED, Kind.DIRECTED, Kind.BIDIRECTED, Kind.UNDIRECTED]
    assert not (links.capacity.any() or links.always_open.any() or links.failed.any())
    assert (links.max_modules == math.inf).all()


def test_statements_and_entries_take_effect_in_order(read):
    problem = read("""
        periods 2
        link L1: A -- B { capacity: 1, capacity: capacity + 1, open_cost: capacity }
        links where t == 1 { capacity: capacity * 10 }
        link L2: B -- C
        link L1 { capacity: capacity + 1 }
    """)
    assert problem.links.capacity.tolist() == [[3, 0], [21, 0]]
    assert problem.links.open_cost.tolist() == [[2, 0], [2, 0]]


def test_scenarios_update_and_declare_demands(read):
    problem = read("""
        link A -- B
        demand D: A -> B { volume: 4 }
        scenario calm probability 75%
        scenario storm probability 0.25 {
          demand A -> B { volume: volume * 2 }
          demand B -> A { volume: 3 }
          link "A--B" { failed: true }
        }
        demands { volume: volume + 1 }
    """)
    assert problem.probability.tolist() == [0.75, 0.25]
    assert problem.demands.volume[:, 0].tolist() == [[5, 1], [9, 4]]
    assert problem.links.failed.ravel().tolist() == [False, True]


def test_modules(read):
    links = read("""
        periods 2
        link A -- B { modules: [10 at 4 + t, 40 at 8], module_cost_factor: 0.5 ^ t, max_modules: 3 - t }
        link B -- C { modules: [5 at 1] }
    """).links
    assert links.module_size.tolist() == [[10, 40], [5, 0]]
    assert links.module_cost.tolist() == [[[4, 8], [1, 0]], [[2.5, 4], [1, 0]]]
    assert links.max_modules[:, 0].tolist() == [2, 2]


def test_cost_functions(read):
    problem = read("""
        link A -- B
        link B -- C
        links { load_cost: if source == A then delay else none }
        function lease = slopes by load { 10: 5, 100: 3 }
        function delay = slopes by utilization { 0: 1, 90%: 70 }
    """)
    lease, delay = problem.functions
    assert (lease.points.tolist(), lease.slopes.tolist()) == ([0, 10, 100], [0, 5, 3])
    assert (delay.points.tolist(), delay.slopes.tolist()) == ([0, 0.9], [1, 70])
    assert problem.links.load_cost.ravel().tolist() == [1, -1]


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("", Objective("expected")),
        ("minimize worst cost", Objective("worst")),
        ("minimize cvar(90%) cost", Objective("cvar", 0.9)),
        ("minimize expected cost + 0.5 * semideviation", Objective("semideviation", 0.5)),
        ("minimize expected cost + semideviation", Objective("semideviation", 1)),
    ],
)
def test_objective(read, text, objective):
    assert read(f"link A -- B\n{text}").objective == objective


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("link B -- A", "A--B is declared twice"),
        ("link C -- C", "the same node"),
        ("demand A -> C { volume: 1 }", "no node 'C'"),
        ("demand A -> B", "volume is not set"),
        ("demand A -> B { volume: unlimited }", "must be finite"),
        ("links { capcity: 1 }", "did you mean 'capacity'?"),
        ("links { open_cost: -1 }", "at least 0"),
        ("links { modules: 10 at 3 }", "a list such as"),
        ("links { t: 1 }", "cannot be set"),
        ('links { load_cost: "delay" }', "no function 'delay'"),
        ("periods 2\nlinks { modules: [10 + t at 3] }", "sizes of modules may not change"),
        ("scenario a\nscenario b { links { capacity: 1 } }", "differs between scenarios"),
        ("scenario a probability 1\nscenario b", "none for b"),
        ("scenario a { link B -- C }", "outside scenarios"),
        ("node A { supply: 1 }", "add up to 1"),
        ("node A { supply: 1 }\nnode B { supply: -1 }\nrouting single_path", "supplies need"),
        ("function f = slopes by utilization { 0: 1, 30: 2 }", "did you mean 30%?"),
        ("periods 1.5", "whole number"),
    ],
)
def test_refusal(refusal, text, cause):
    assert cause in refusal(f"link A -- B\n{text}").cause


def test_declared_nodes_bind_the_links(refusal):
    assert "did you mean 'Bonn'?" in refusal("node Aachen, Bonn\nlink Aachen -- Bon").cause


def test_an_attribute_that_is_read_is_no_misspelling(read):
    assert read("link A -- B { capcity: 2, open_cost: capcity }").links.open_cost.item() == 2
