import math

import pytest


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1.5e3 + 20%", 1500.2),
        ("2 ^ 3 ^ 2", 512),
        ("10 + -2 ^ 2", 6),
        ("2 ^ -1", 0.5),
        ("10 - 4 - 3", 3),
        ("12 / 3 / 2", 2),
        ("[1, 2, 4][2]", 4),
        ("[[1], [2, 3]][1][1]", 3),
        ("min(3, 1, 2) + max([4, 9, 5])", 10),
        ("abs(-2) + sqrt(9) + log(exp(1))", 6),
        ("floor(2.7) + ceil(2.1) + round(2.5)", 8),
        ("ceil(28% * 25)", 7),
        ("if not 1 > 2 and (false or 2 != 3) then 1 else 2", 1),
        ("if true or 1 / 0 > 0 then 5 else missing", 5),
        ('if 7 == "7" then 1 else 2', 1),
        ("min(unlimited, 4)", 4),
        ("2 * unlimited", math.inf),
    ],
)
def test_value(read, expression, value):
    assert read(f"link A -- B {{ capacity: {expression} }}").links.capacity.item() == pytest.approx(value)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("[1, 2][2]", "no item [2]"),
        ("[1, 2][0.5]", "no item [0.5]"),
        ("unlimited - unlimited", "not defined"),
        ("log(0)", "not defined"),
        ("10 ^ 400", "too large"),
        ("0 ^ -1", "division by zero"),
        ("sqr(4)", "did you mean 'sqrt'?"),
        ("min([])", "empty"),
        ("if 1 then 2 else 3", "true or false"),
        ("sum(1 for links)", "rule"),
    ],
)
def test_fault(refusal, expression, cause):
    assert cause in refusal(f"link A -- B {{ capacity: {expression} }}").cause


def test_period_scenario_and_ends_are_in_scope(read):
    problem = read("""
        periods 2027..2028
        node A { size: 10 }
        node 007 { size: 200 }
        link A -- 007
        scenario low
        scenario high
        links { unit_cost: t + period + source.size + (if scenario == high then target.size else 0) }
        links where target == 007 and source == "A" and name == "A--007" { capacity: 5 }
    """)
    assert problem.unit_cost[:, :, 0].tolist() == [[2037, 2039], [2237, 2239]]
    assert problem.links.capacity.tolist() == [[5], [5]]


def test_faults_count_only_where_admitted(read, refusal):
    links = "link A -- B { km: 4 }\nlink B -- C\n"
    assert read(links + "links where source == A { capacity: km }").links.capacity.tolist() == [[4, 0]]
    assert "'km' is not set for link B--C" in refusal(links + "links { capacity: km }").cause


def test_a_set_attribute_shadows_a_param(read):
    problem = read("param price = 3\nlink A -- B { price: 8 }\nlink B -- C\nlinks { open_cost: price }")
    assert problem.links.open_cost.tolist() == [[8, 3]]


def test_params_stand_anywhere_and_can_be_replaced(read, refusal):
    text = "link A -- B { capacity: total }\nparam total = 2 * sizes[1]\nparam sizes = [1, 4]"
    assert read(text).links.capacity.item() == 8
    assert read(text, sizes=[0, 5]).links.capacity.item() == 10
    assert read(text, total="sizes[0] + 50%").links.capacity.item() == 1.5
    assert "did you mean 'total'?" in refusal(text, totl=1).cause
    assert "not a finite number" in refusal(text, total=math.nan).cause
    assert "not a finite number" in refusal(text, total=10**400).cause
    assert "depends on itself" in refusal("param a = b\nparam b = a").cause


def test_km_is_the_great_circle(read):
    problem = read("node A { lon: 0, lat: 0 }\nnode B { lon: 77, lat: 90 }\nlink A -- B { capacity: km }")
    assert problem.links.capacity.item() == pytest.approx(6371 * math.pi / 2)
