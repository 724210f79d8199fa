import pytest

NETWORK = """
periods 2
link A <-> B { km: 500 }
link B -- C { km: 100 }
demand A -> C { volume: 1 }
demand C -> B { volume: 1 }
"""


@pytest.fixture
def rule(read):
    return lambda text: read(NETWORK + text).rules[0]


def terms(rule, quantity):
    return list(zip(*(part.tolist() for part in rule.terms[quantity][:3])))


def test_a_budget_in_one_period(rule):
    budget = rule("require 2 * spend - 10 <= 5000 where t == 1")
    assert (budget.period.tolist(), budget.spend.tolist(), budget.upper.tolist()) == ([1], [2], [5010])


def test_an_unlimited_budget_is_no_row(rule):
    assert rule("require spend <= [unlimited, 7][t]").upper.tolist() == [7]


def test_a_rule_on_load_holds_for_each_direction_and_scenario(rule):
    headroom = rule(
        "scenario a\nscenario b\nrequire load <= 80% * installed for links where km > 400 and t == 0"
    )
    assert headroom.scenario.tolist() == [0, 0, 1, 1]
    assert terms(headroom, "load") == [(0, 0, 1), (1, 1, 1), (2, 0, 1), (3, 1, 1)]
    assert terms(headroom, "installed") == [(row, 0, -0.8) for row in range(4)]


def test_a_sum_adds_both_directions_of_load_only(rule):
    both = rule("require sum(km * load + open for links where source == A) <= 9 where t == 0")
    assert terms(both, "load") == [(0, 0, 500), (0, 1, 500)]
    assert terms(both, "open") == [(0, 0, 1)]


def test_at_least_and_equal(rule):
    least = rule("require sum(open for links) >= 2 where t == 0")
    assert (terms(least, "open"), least.upper.tolist()) == ([(0, 0, -1), (0, 1, -1)], [-2])
    equal = rule("require bought == km / 100 for links where t == 0")
    assert equal.lower.tolist() == equal.upper.tolist() == [5, 1]


def test_n_of_a_sum_counts_the_demands_on_any_of_its_links(rule):
    text = "routing single_path { paths: 1 shortest }\nuncertainty multiband { band 1% }\n"
    assert rule(text + "require sum(load for links) <= 9").protection.at_most.tolist() == [[2], [2]]
    narrow = rule(text + "require sum(load for links where km > 400) <= 9")
    assert narrow.protection.at_most.tolist() == [[1], [1]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("open * load <= 1 for links", "linear"),
        ("spend <= 1 for links where open > 0", "linear"),
        ("load >= 1 for links", "from above"),
        ("load == 1 for links", "from above"),
        ("open <= 1", "add 'for links'"),
        ("spend < 1", "<=, >= or =="),
        ("1 <= 2", "mentions none"),
    ],
)
def test_refusal(refusal, text, cause):
    assert cause in refusal(f"{NETWORK}require {text}").cause
