import numpy as np
import pytest

from ndc.problem.rules import ALL_PERIODS

RING = """periods 2
link X: A -- B { duct: "n; e", km: 1 }
link Y: B <-> C { duct: ["e", 7], km: 2 }
link Z: C -> A { duct: "7", km: 3 }
links { modules: [10 at km] }
demand D: A -> C { volume: 5, class: "gold" }
demand E: B -> A { volume: 1, class: "tin" }
"""


def down(problem):
    failures = problem.failures
    rows = zip(failures.names, failures.links.lists(), failures.nodes.lists())
    return {
        name: "".join([problem.links.names[i] for i in links] + [problem.nodes.names[i] for i in nodes])
        for name, links, nodes in rows
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("survive any link where km > 1", {"Y": "Y", "Z": "Z"}),
        ("param k = 2\nsurvive any k links", {"X + Y": "XY", "X + Z": "XZ", "Y + Z": "YZ"}),
        ("survive any 2 nodes where name != A", {"nodes B + C": "BC"}),
        ("node A { supply: t }\nnode B { supply: -t }\nsurvive any node", {"node C": "C"}),
        ('node B { duct: "n" }\nsurvive any group by duct', {"duct n": "XB", "duct e": "XY", "duct 7": "YZ"}),
        ("survive any group by duct where km > 2", {"duct 7": "Z"}),
        (
            "survive any link where km == 1\nsurvive any link where km < 3",
            {"X": "X", "X (statement 2)": "X", "Y": "Y"},
        ),
        (
            'link "node A": A -- B { capacity: 1, km: 9 }\nsurvive any node where name == A\nsurvive any link where km > 5',
            {"node A (statement 1)": "A", "node A": "node A"},
        ),
    ],
)
def test_the_failures_of_a_statement(read, text, expected):
    problem = read(RING + text)
    assert (down(problem), problem.warnings) == (expected, ())


def test_groups_come_from_a_table_with_gaps(read):
    files = {"l.csv": "name,source,target,SRLG\nX,A,B,7.0\nY,B,C,\nZ,C,A,7;08"}
    assert down(read('links from "l.csv"\nsurvive any group by srlg', files)) == {
        "srlg 7": "XZ",
        "srlg 08": "Z",
    }


def test_the_terms_vary_by_demand_link_and_period(read):
    text = 'survive any link { carry: if class == "gold" then 1 else t / 2, utilization: 1 / km, drop_cut_off: true }'
    (terms,) = read(RING + text).failures.statements
    assert terms.carry.tolist() == [[[1, 0], [1, 0.5]]] and terms.drop_cut_off
    assert terms.utilization[0, 1].tolist() == [1, 1 / 2, 1 / 3]


def test_a_metric_for_each_direction_that_exists(read):
    text = 'links where name != "Z" { back: 10 * km }\nrouting ecmp { metric: km + t, reverse: back }'
    assert read(RING + text).metric.tolist() == [[[1, 10, 2, 20, 3], [2, 10, 3, 20, 4]]]
    assert read(RING + "routing ecmp { metric: km }").metric[0, 0].tolist() == [1, 1, 2, 2, 3]


def test_a_path_limit(read):
    (limit,) = read(
        RING + 'require volume + t >= length(2 * km) for demands where class == "gold"'
    ).path_limits
    assert (limit.length[0, 0].tolist(), limit.limit.tolist()) == ([2, 4, 6], [[[5, np.inf], [6, np.inf]]])


def rows(rule):
    found = [{} for _ in rule.upper]
    for quantity, terms in rule.terms.items():
        for row, link, coefficient, period in zip(*(array.tolist() for array in terms)):
            found[row][quantity, "XYZ"[link], period] = coefficient
    return list(zip(found, rule.upper.tolist()))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(spend for periods where t == 1) <= 9", [({("link_spend", link, 1): 1 for link in "XYZ"}, 9)]),
        *(
            (text, [({("link_spend", "Z", 0): 1, ("link_spend", "Z", 1): 0.5}, 4)])
            for text in (
                "sum(sum(link_spend for links where km == 3) / 2 ^ t for periods) <= 4",
                "sum(sum(link_spend / 2 ^ t for periods) for links where km == 3) + 1 <= 5",
            )
        ),
        (
            "sum(bought - 1 for periods) <= km + sum(t for periods) for links where km < 3",
            [({("bought", link, 0): 1, ("bought", link, 1): 1}, km + 3) for link, km in (("X", 1), ("Y", 2))],
        ),
        ("sum(spend for periods) <= unlimited", []),
    ],
)
def test_a_rule_over_periods_holds_once(read, text, expected):
    (rule,) = read(f"{RING}require {text}").rules
    assert rows(rule) == expected and (rule.period == ALL_PERIODS).all() and not rule.spend.any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("survive any links", "'any 2 links'"),
        ("survive any 0 links", "at least 1"),
        ("survive any group by dcut", "did you mean 'duct'?"),
        ("survive any link { carry: 50 }", "did you mean 50%?"),
        ("survive any link { utilization: 0 }", "above 0"),
        ("survive any link { cary: 1 }", "did you mean 'carry'?"),
        (
            "node A { supply: 1 }\nnode B { supply: -1 }\nsurvive any link { carry: 1 - t / 2 }",
            "one constant",
        ),
        ("node A { supply: 1 }\nnode B { supply: -1 }\nsurvive any link { drop_cut_off: true }", "supplies"),
        ("node A { supply: 1 }\nnode B { supply: -1 }\nrouting ecmp", "supplies"),
        ("node " + ", ".join(map(str, range(200))) + "\nsurvive any 3 nodes", "too many failures: 1,373,701"),
        ("routing ecmp { metric: km - 1 }", "above 0"),
        ("routing ecmp { paths: 2 shortest }", "takes no 'paths'"),
        ("routing splittable { metric: km }", "routing ecmp"),
        ("require length(km) <= 3", "for demands"),
        ("require length(km) >= 3 for demands", "from above"),
        ("require length(-km) <= 3 for demands", "at least 0"),
        ("require sum(spend for periods) + spend <= 3", "must stand inside"),
        ("require sum(spend for periods) <= 3 where t < 1", "move it into the sum"),
        ("require sum(spend for periods) <= 3 + t", "move it into the sum"),
        ("require sum(load for periods) <= 3 for links", "cannot bound load"),
        ("require sum(sum(spend for periods) for periods) <= 3", "inside another"),
    ],
)
def test_refusal(refusal, text, cause):
    error = refusal(RING + text)
    assert cause in error.cause and error.place.line == (RING + text).count("\n") + 1


@pytest.mark.parametrize("hider", ["param link_spend = 4", "links { link_spend: 4 }"])
def test_a_specs_own_words_hide_new_ones(read, hider):
    text = f"{hider}\nnode group, ecmp {{ length: 1, metric: 2 }}\nsurvive any link\nrequire bought <= link_spend for links"
    problem = read(RING + text)
    assert set(problem.rules[0].upper) == {4}


SNDLIB = {
    "s.txt": "NODES ( A B )\nLINKS ( L ( A B ) 9 0 0 0 ( ) )\nDEMANDS ( D ( A B ) 1 2 3\nE ( B A ) 1 2 UNLIMITED )"
}


def test_sndlibs_hop_limits_serve_a_rule_unless_a_param_hides_them(read):
    problem = read('import "s.txt"\nrequire length(1) <= max_hops for demands', SNDLIB)
    assert (problem.path_limits[0].limit.tolist(), problem.warnings) == ([[[3, np.inf]]], ())
    problem = read(
        'param max_hops = 7\nimport "s.txt"\ndemands { volume: max_hops }\nunused max_hops', SNDLIB
    )
    assert problem.demands.volume.tolist() == [[[7, 7]]]


def test_a_problem_knows_its_inputs_and_the_params_that_were_set(read, tmp_path):
    text = 'param a = 1\nparam b = 1\nparam c = "x"\nparam d = []\nparam e = 1\nparam f = 2\nimport "s.txt"'
    text += "\nunused a, b, c, d, e"
    params = read(text, SNDLIB, a="1/4", b="unlimited", c="y z", d="[10 at 2]", e='"y"').params
    assert params == {"a": 0.25, "b": "unlimited", "c": "y z", "d": "[10 at 2]", "e": '"y"'}
    problem = read(text, SNDLIB, **params)
    assert (problem.params, problem.inputs) == (params, (tmp_path / "spec.nd", tmp_path / "s.txt"))
