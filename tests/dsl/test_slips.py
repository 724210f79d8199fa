"""Input that does nothing, or not what it seems to: it is refused, and the remedy that the error shows works."""

import re

import networkx as nx
import pytest

import ndc
from ndc.plan.fingerprint import fingerprint

BASE = """periods 2027..2028
link A -- B { modules: [10 at 1], region: "North" }
link B -- C { modules: [10 at 1], region: "South" }
demand A -> C { volume: 5 }
"""
CUT = 'link "A--B" { failed: true }'
INVENTORY = {
    "Status": "In service",
    "State": "NY",
    "Cost centre": "4711",
    "SLA": "gold",
    "Required by": "March",
    "FEC": "off",
    "Ticket": "closed",
    "Protection": "none",
    "Max": "7",
    "Utilization": "0.3",
    "Year": "1998",
    "Active": "yes",
    "Ports": "8",
    "VLAN": "120",
    "Price list": "2024A",
    "Max in (Mbps)": "5",
    "Lease end": "2029-01-01",
    "Max MTU": "9000",
    "Min RTT": "4",
    "Loss budget (dB)": "21",
    "Lease term": "24",
    "OSPF cost": "10",
    "ifOperStatus_prev": "down",
    "Cable direction": "north",
    "Max utilization last 30d": "0.8",
}
FILES = {
    "limit.csv": "source,target,Max. load\nA,B,5\nB,C,6",
    "speed.csv": "source,target,Bandwidth (Gbps)\nA,B,5",
    "kind.csv": "source,target,Type\nA,C,directed",
    "year.csv": "source,target,Jahr,capacity\nB,C,2028,5",
    "case.csv": "source,target,case,volume\nB,C,peak,5",
    "across.csv": "source,target,2027,2028\nA,B,1,2",
    "short.csv": "source,target,Capacity 2027\nA,B,1",
    "hours.csv": "name,Hours\nlow,3\nhigh,1",
    "flat.csv": "source,target,volume\nA,C,4",
    "data.csv": "source,target,owner,year,delay,utilization\nA,B,us,1998,4,0.3",
    "inventory.csv": f"source,target,{','.join(INVENTORY)}\nA,B,{','.join(INVENTORY.values())}",
    "share.csv": "source,target,Markup (%)\nA,B,5\nB,C,8",
    "rent.csv": "source,target,Monthly charge\nA,B,5",
    "money.csv": "source,target,Build\nA,B,€5k",
    "toll.csv": "source,target,Haulage (EUR/t)\nA,B,5",
    "status.csv": "source,target,Oper. status\nA,B,Planned",
    "active.csv": "source,target,In service\nA,B,no\nB,C,yes",
    "remark.csv": "source,target,remark\nA,B,out of service\nB,C,new",
    "sites.csv": "name,status\nB,decommissioned",
    "ceased.csv": "source,target,volume,status\nA,B,2,ceased\nA,C,5,live",
    "states.csv": "source,target,Status\nA,B,Active\nB,C,Awaiting splice",
    "snmp.csv": "source,target,ifOperStatus\nA,B,up(1)\nB,C,down(2)",
    "flag.csv": "source,target,Active\nA,B,Y\nB,C,N",
    "quote.csv": 'source,target,"Price ""net"""\nA,B,5',
    "per_km.csv": "source,target,km,Cost/km\nA,B,5,2\nB,C,5,2",
    "util.csv": "source,target,max_util\nA,B,50",
    "hops.csv": "source,target,volume,Max hops\nA,B,1,2\nA,C,5,",
    "growth.csv": "source,target,volume,Growth\nA,C,5,30%",
    "later.csv": "source,target,volume,Volume 2028\nA,C,5,50",
    "ready.csv": "source,target,RFS date\nA,B,2028-03-01",
    "all.csv": "source,target,scenario,volume\nA,B,All,1\nA,B,high,2",
    "twice.csv": "source,target,capacity,capacity\nA,B,1,2",
    "costs.graphml": '<graphml><key id="c" for="edge" attr.name="cost"/><graph><node id="X"/><node id="Y"/>'
    '<edge source="X" target="Y"><data key="c">4</data></edge></graph></graphml>',
}


def with_remedy(text, cause):
    """The spec with the first repair that the error shows: a table's block, or statements."""
    advice = cause.partition(". If it is only data")[0]
    if block := re.search(r"write (\{ .* \}) after the table's name", advice):
        return f"{text} {block[1]}"
    statements = re.search(r"(?:write|as in|uses it|\^ t): (.*)", advice)[1]
    text = text.replace("routing ecmp", "") if statements.startswith("routing") else text
    return "\n".join([text, *re.split(r" and then: | and, for .* without one: ", statements)])


def without_doubt(text, cause):
    return f"{text}\n{cause.rpartition('write: ')[2]}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("links { maxUtilisation: 50% }", "require load <= maxUtilisation * installed"),
        ("demands { max_hops: 2 }", "length(1) <= max_hops"),
        ('links from "limit.csv"', "require load <= max_load"),
        ("param capacity = 5", "links { capacity: capacity }"),
        ("param discount_rate = 8%", "discount discount_rate"),
        ("param price = 8", "looks like a cost"),
        ("demands { protected: true }", "survive"),
        ('links from "kind.csv"', '{ kind: "Type" }'),
        ("links { setup_cost: 3 }", "open_cost: setup_cost"),
        ('links from "speed.csv"', '{ capacity: "Bandwidth (Gbps)" }'),
        ("links { metric: if source == A then 3 else 1 }\nrouting ecmp", "{ metric: metric }"),
        ('links from "year.csv"', '{ period: "Jahr" }'),
        ('demands from "case.csv"', '{ scenario: "case" }'),
        ('links from "across.csv"', '"{period}"'),
        ('scenarios from "hours.csv"', '{ weight: "Hours" }'),
        ("function f = slopes by load { 0: 1 }", "load_cost: f"),
        ('links from "rent.csv"', "keep_cost"),
        ('links from "states.csv"', "Awaiting splice"),
        ('links from "snmp.csv"', "down(2)"),
        ('links from "flag.csv"', 'Active == "N"'),
        ('links from "quote.csv"', "open_cost"),
        ('links from "per_km.csv"', "* km"),
        ('links from "util.csv"', "max_util / 100"),
        ('demands from "hops.csv"', "param max_hops = unlimited"),
        ('demands from "growth.csv"', "(1 + Growth) ^ t"),
        ('links from "money.csv"', "open_cost"),
        ('links from "toll.csv"', "unit_cost"),
        ('links from "status.csv"', 'oper_status == "Planned"'),
        ('links from "active.csv"', "in_service == false"),
        ('links from "remark.csv"', "out of service"),
        ('nodes from "sites.csv"', "source.out"),
        ('demands from "ceased.csv"', "then 0 else volume"),
        ('node X, Y\nimport "costs.graphml"', "open_cost: cost"),
    ],
)
def test_unread_input_can_be_made_to_count_or_said_to_be_data(read, refusal, text, words):
    error = refusal(BASE + text, FILES)
    assert words in error.cause and not error.others
    as_data = read(without_doubt(BASE + text, error.cause), FILES)
    repaired = read(with_remedy(BASE + text, error.cause), FILES)
    assert fingerprint(repaired) != fingerprint(as_data)
    assert as_data.warnings == repaired.warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("demands { latency: 20 }", "looks like a limit"),
        ("param budget = 5", "looks like a limit"),
        ("links { keep_cost: capacity }\nnode B { capacity: 5 }", "nodes have no capacity"),
        ("node B { failed: true }", "only links"),
        ("node B { overload: true }", "routes through any node"),
        ("node B { site_cost: 9 }", "item site for nodes"),
        ("node B { slots: 2 }", "for its links"),
        ("links { volume: 3 }", "only demands"),
        ("links { lead_time: 1 }", "only items take time"),
        ("demands { unit_cost: 3 }", "only links"),
        ("links { directed: true }", "arrow"),
        ("links { igp: 1, igp_back: 2 }\nrouting ecmp { metric: igp }", "reverse: igp_back"),
        ('demands from "later.csv"', '"Volume {period}"'),
        ('links from "ready.csv"', "period < YEAR"),
        ("links { duct: 1, duct2: 2 }\nsurvive any group by duct", "only duct makes groups"),
        ('links from "short.csv"', "not for period 2028"),
    ],
)
def test_other_unread_input_can_be_said_to_be_data(read, refusal, text, words):
    cause = refusal(BASE + text, FILES).cause
    assert words in cause
    assert read(without_doubt(BASE + text, cause), FILES).warnings == ()


GAP = {"d.csv": "source,target,period,volume\nA,B,2027,1\nA,B,2028,2"}
BY_SCENARIO = {"d.csv": "source,target,scenario,period,volume\nA,B,a,2027,1\nA,B,a,2028,2\nA,B,b,2027,1"}
THREE_YEARS = "periods 2027..2029\nlink A -- B\n"


@pytest.mark.parametrize(
    ("text", "words", "wrong", "right"),
    [
        ('links from "share.csv"\nlinks { keep_cost: markup }', "markup / 100", ": markup", ": markup / 100"),
        (
            "function f = slopes by utilization { 0: 1, 110%: 9 }\nlinks { load_cost: f }",
            "never apply",
            ", 110%: 9",
            "",
        ),
        ('links where region == "north" { keep_cost: 1 }', "did you mean 'North'?", '"north"', '"North"'),
        (
            'param area = "north"\nlinks where region == area { keep_cost: 1 }',
            "'North'?",
            '"north"',
            '"North"',
        ),
        (
            'links { keep_cost: if region != "Sotuh" then 1 else 0 }',
            "did you mean 'South'?",
            "Sotuh",
            "South",
        ),
        (
            'link "B--C" { region: "north" }\nlinks where region == "North" { keep_cost: 1 }',
            "also spelt 'north'",
            '"north"',
            '"North"',
        ),
        ('links where name == "B--A" { keep_cost: 1 }', "no node, link or demand 'B--A'", "B--A", "A--B"),
        ('links where source == "Z" { keep_cost: 1 }', "no node 'Z'", '"Z"', '"A"'),
        ('links where scenario == "bse" { keep_cost: 1 }', "did you mean 'base'?", "bse", "base"),
        ("links where period == 1 { keep_cost: 1 }", "from 2027 to 2028", "period ==", "t =="),
        ("param on = false\nlinks where capacity > 9 { keep_cost: 1 }", "PARAM", "where", "where on and"),
        (
            "param on = true\nlinks where on and capacity > 9 { keep_cost: 1 }",
            "selects nothing",
            "true",
            "false",
        ),
        ("require bought <= 1 for links where capacity > 0", "selects nothing", "> 0", "== 0"),
        ("require sum(bought for links where capacity > 0) <= 1", "selects nothing", "> 0", "== 0"),
        ("require sum(spend for periods where t > 2027) <= 1", "selects nothing", "t > ", "period > "),
        ("require length(1) <= 2 for demands where volume > 9", "selects nothing", "9", "1"),
        ("survive any link where capacity > 0", "selects nothing", "> 0", "== 0"),
        ("survive any group by region where capacity > 0", "selects nothing", "> 0", "== 0"),
        ("survive any 3 links", "lower the number to 2", "any 3", "any 2"),
        (
            "survive any link where t > 0 or source == A",
            "carry",
            "where t > 0 or source == A",
            "{ carry: if t > 0 then 100% else 0 }",
        ),
        ("links { duct: t }\nsurvive any group by duct", "duct changes", "duct: t", "duct: 1"),
        ('link "B--C" { region: "North, South" }\nsurvive any group by region', '"North;South"', ", S", ";S"),
        (
            'links { srlg: if source == A then "7 8" else "8 9" }\nsurvive any group by srlg',
            '"7;8"',
            '7 8" else "8 9',
            '7;8" else "8;9',
        ),
        (
            'link "New York" -- A { capacity: 1 }\nlink NewYork -- B { capacity: 1 }\n#',
            'add: node "New York", "NewYork"',
            "#",
            'node "New York", "NewYork"',
        ),
        ("link l1: A -- C { capacity: 1 }\nlink L1: C -- A { capacity: 1 }", "two links", "L1", "l2"),
        ("require load <= 70 * installed for links", "70%", "70", "70%"),
        ("require load <= (if t == 0 then 70 else 0) * installed for links", "70%", "70", "70%"),
        ("require (if t == 0 then 1 else 0) * load <= 70 * installed for links", "70%", "70", "70%"),
        ("require load <= 70 * sum(installed for links) for links", "70%", "70", "70%"),
        ("uncertainty multiband { band +20 }", "20%", "20 }", "20% }"),
        ("links { keep_cost: if t >= 2028 then 1 else 0 }", "t counts from 0", "if t", "if period"),
        (
            'links { duct: if source == A then "n/a" else 1 }\nsurvive any group by duct',
            "where duct !=",
            "by duct",
            'by duct where duct != "n/a"',
        ),
        ('links { duct: "[d1, d2]" }\nsurvive any group by duct', "; between", "[d1, d2]", "d1;d2"),
        (
            'link "Zürich" -- A { capacity: 1 }\nlink Zurich -- B { capacity: 1 }',
            "two nodes",
            "Zurich",
            "Zürich",
        ),
        ('link "101.0" -- A { capacity: 1 }\nlink 101 -- B { capacity: 1 }', "two nodes", '"101.0"', "101"),
        ('demands from "all.csv"', "leave the cell empty", "all.csv", "flat.csv"),
        (
            "scenario a\nscenario b { demands { volume: 9 } }\ndemands { volume: 1 }",
            "varied by scenario",
            "volume: 1",
            "volume: volume",
        ),
        ("scenario peak\nscenario PEAK", "two scenarios", "PEAK", "peak"),
        ("param B = 2\nlinks where source == B { keep_cost: 1 }", 'write "B"', "== B", '== "B"'),
        (
            "scenario a\nscenario b\ndemands { b: 2 }\ndemands where scenario == b { volume: 1 }",
            "the attribute here",
            "== b",
            '== "b"',
        ),
        ("require spend <= 9 for links", "drop 'for links'", " for links", ""),
        ("require sum(spend for links) <= 9", "link_spend", "(spend", "(link_spend"),
        ("links { capacity: 3 }\nlink A -- C", "{ capacity: 0 }", "A -- C", "A -- C { capacity: 0 }"),
        (
            'demands { volume: volume * 2 ^ t }\ndemands from "flat.csv"',
            "varied by period",
            "demands { volume: volume * 2 ^ t }",
            "",
        ),
        (
            "path A, B, C\nrouting single_path",
            "routing single_path { paths: all }",
            "single_path",
            "single_path { paths: all }",
        ),
        (
            "nodes { lon: 300, lat: 450 }\nlinks { open_cost: km }",
            "not degrees",
            "open_cost",
            "km: 1, open_cost",
        ),
        ("routing ecmp { metric: 16777215 }", "16777214", "215", "214"),
        (
            'links from "twice.csv"',
            '{ capacity: "capacity (1)" }',
            '.csv"',
            '.csv" { capacity: "capacity (2)" }',
        ),
        ("links { price: 2, open_cost: price }\nunused price", "is read", "unused price", ""),
    ],
)
def test_a_slip_is_refused_and_its_repair_is_read(read, refusal, text, words, wrong, right):
    assert words in refusal(BASE + text, FILES).cause
    assert read(BASE + text.replace(wrong, right), FILES).warnings == ()


@pytest.mark.parametrize(
    ("text", "files", "words"),
    [
        ('demands from "d.csv"', GAP, "no row for period 2029;"),
        ('demands from "d.csv"\ndemands { volume: volume * 1.1 ^ t }', GAP, "no row for period 2029;"),
        ('demand A -> B { volume: 1 }\ndemands from "d.csv"', GAP, "no row for period 2029;"),
        ('links from "d.csv" { capacity: volume }', GAP, "no row for period 2029;"),
        (
            'demands from "d.csv"\ndemands where period == 2029 { volume: 3 }',
            BY_SCENARIO,
            "period 2028 in scenario b",
        ),
        (
            'demands from "d.csv"\nscenario c',
            {"d.csv": "source,target,scenario,volume\nA,B,a,1"},
            "no row for scenario c",
        ),
        ('demands from "d.csv"', {"d.csv": "source,target,year,volume\nA,B,2027,1"}, "period 2028 and 2029"),
    ],
)
def test_a_forecast_with_a_gap_is_refused(refusal, text, files, words):
    assert words in refusal(THREE_YEARS + text, files).cause


@pytest.mark.parametrize(
    ("text", "files", "volumes"),
    [
        ('demands from "d.csv"', {"d.csv": GAP["d.csv"] + "\nA,B,2029,0"}, [1, 2, 0]),
        ('demands from "d.csv"\ndemands where period == 2029 { volume: 3 }', GAP, [1, 2, 3]),
        (
            'demands from "d.csv"\ndemands from "e.csv" { period: 2029 }',
            GAP | {"e.csv": "source,target,volume\nA,B,4"},
            [1, 2, 4],
        ),
        (
            'demand A -> B { volume: 9 }\ndemands from "d.csv"',
            {"d.csv": GAP["d.csv"].replace("2027", "2029")},
            [9, 2, 1],
        ),
        (
            'demand A -> B { volume: 9 }\ndemands from "d.csv"',
            {"d.csv": "source,target,period,volume\nA,B,2028,1"},
            [9, 1, 9],
        ),
        ('demands from "d.csv"\nunused year', {"d.csv": "source,target,year,volume\nA,B,2027,1"}, [1, 1, 1]),
    ],
)
def test_a_forecast_whose_gap_is_filled_is_read(read, text, files, volumes):
    assert read(THREE_YEARS + text, files).demands.volume.ravel().tolist() == volumes


@pytest.mark.parametrize(
    "text",
    [
        'links from "data.csv"\nlinks { kind: "fibre" }',
        'links from "inventory.csv"',
        "links { max_load: 5 }\nrequire load <= max_load for links",
        "node A, B, C { capacity: 5 }\nlinks { capacity: source.capacity }",
        "param lease = false\nlinks where lease and capacity == 0 { keep_cost: 1 }",
        "param start = 2030\nlinks where period >= start { keep_cost: 1 }",
        "param least = 9\nlinks where capacity >= least { keep_cost: 1 }",
        'param cut = "none"\nlinks where name == cut { failed: true }',
        'links { keep_cost: if region == "East" then 1 else 0 }',
        'links from "share.csv"\nlinks where markup > 6 { keep_cost: 1 }',
        "param peak = 2\nscenario calm\nscenario peak { demands { volume: peak * volume } }",
        f"scenario calm\nscenario cut {{ {CUT} }}",
        f"{CUT}\nscenario only",
        'link "R1 11" -- "R11 1" { capacity: 1 }',
        "link a -- A { capacity: 1 }",
        'links { duct: if source == A then "Bonn/Köln" else "Bonn/Mainz" }\nsurvive any group by duct',
        'demands { volume: 2 ^ t }\ndemands from "flat.csv"\ndemands { volume: volume * 2 ^ t }',
        "links { unused: 1, keep_cost: unused }",
    ],
)
def test_what_cannot_mislead_is_read_in_silence(read, text):
    assert read(BASE + text, FILES).warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"scenario cut {{ {CUT} }}", "intact"),
        (f'scenario one {{ {CUT} }}\nscenario two {{ link "B--C" {{ failed: t == 1 }} }}', "intact"),
        ("links { lit: false }\nlinks where lit { keep_cost: 1 }", "selects nothing"),
        ("unused regoin", "did you mean 'region'?"),
    ],
)
def test_what_cannot_change_the_answer_is_a_warning(read, text, words):
    (warning,) = read(BASE + text).warnings
    assert words in warning.splitlines()[0]


def test_all_doubts_are_shown_at_once_but_not_without_end(refusal):
    error = refusal(BASE + "".join(f"param limit_{number} = 1\n" for number in range(15)))
    assert [f"'limit_{number}'" in str(error) for number in (0, 11, 12)] == [True, True, False]
    assert str(error).endswith("and 3 more")


def test_setting_a_param_that_nothing_reads(read, refusal):
    assert "changes nothing" in refusal(BASE + "param x = 1", x="2").cause
    assert read(BASE + "param x = 1\nunused x", x="2").warnings == ()


def test_unused_takes_no_meaning_away(read):
    text = "link A -- B { capacity: 7 }\nnode A { capacity: 1 }\nunused capacity"
    assert read(text).links.capacity.item() == 7


def test_all_that_is_unread_is_listed(read):
    text = 'param x = 1\nlinks from "data.csv"\nnode A { delay: 1 }\nlinks where source == A { keep_cost: delay }'
    assert [each[:3] for each in read(BASE + text, FILES).unread] == [
        ("attribute", "region", "link"),
        *(("column", name, "link") for name in ("owner", "year", "utilization")),
        ("attribute", "delay", "node"),
        ("param", "x", ""),
    ]


@pytest.mark.parametrize(
    ("graph", "more", "word"),
    [
        ("HopLimit 1\n", "", "HopLimit"),
        ("", "SECTION MaximumDegrees\nMD 1\nMD 1\nEND", "MaximumDegrees"),
        ("", "SECTION NodeWeights\nNW 1\nNW 4\nEND", "NodeWeights"),
        ("", "SECTION Terminals\nTP 2 5\nEND", "TP"),
        ("", "SECTION Presolve\nFixed 12\nEND", "Presolve"),
    ],
)
def test_what_a_steinlib_import_cannot_keep_must_be_given_up(read, refusal, graph, more, word):
    text = f"SECTION Graph\nNodes 2\nEdges 1\n{graph}E 1 2 1\nEND\nSECTION Terminals\nTerminals 2\nT 1\nT 2\nEND\n{more}"
    assert refusal('import "s"', {"s": text}).cause.endswith(f"unused {word}")
    assert read(f'import "s"\nunused {word}', {"s": text}).warnings == ()


def test_a_nested_graph_has_its_own_direction(read):
    inner = '<graph edgedefault="directed"><node id="B"/><node id="C"/><edge source="B" target="C"/></graph>'
    outer = f'<node id="A">{inner}</node><edge source="A" target="B"/>'
    text = f'<graphml><graph edgedefault="undirected">{outer}</graph></graphml>'
    assert read('import "g"', {"g": text}).links.names == ("B->C", "A--B")


def test_networkx_keeps_the_defaults_of_graphml_apart():
    key = '<key id="c" for="edge" attr.name="capacity" attr.type="double"><default>7</default></key>'
    edges = '<edge source="A" target="B"/><edge source="B" target="C"><data key="c">2</data></edge>'
    text = f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{key}<graph>{edges}</graph></graphml>'
    assert ndc.from_networkx(nx.parse_graphml(text)).links.capacity.ravel().tolist() == [7, 2]


def test_the_demand_of_a_networkx_node_is_what_it_takes_out():
    graph = nx.path_graph("ABC")
    nx.set_node_attributes(graph, {"A": -5, "C": 5}, "demand")
    with pytest.raises(ndc.NdcError, match="supply: -demand") as caught:
        ndc.from_networkx(graph)
    problem = ndc.from_networkx(graph, with_remedy("", caught.value.cause))
    assert problem.nodes.supply.ravel().tolist() == [5, 0, -5]


@pytest.mark.parametrize(("more", "probabilities"), [("", [0.75, 0.25]), ("unused weight", [0.5, 0.5])])
def test_weights_are_probabilities_unless_unused(read, more, probabilities):
    problem = read(f'{BASE}scenarios from "s.csv"\n{more}', {"s.csv": "name,Weight\nlow,3\nhigh,1"})
    assert (problem.probability.tolist(), problem.warnings) == (probabilities, ())
