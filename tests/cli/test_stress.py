import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from scipy import stats

import ndc
from ndc.analysis import replay
from ndc.cli.main import cli

CASES = Path(__file__).parents[1] / "cases" / "solve"
LINE = "link A -- B { capacity: 20 }\nlink B -- C { capacity: 10 }\ndemand A -> B { volume: 5 }\ndemand A -> C { volume: 8 }\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(spec, *arguments):
    Path("s.nd").write_text(spec, encoding="utf-8")
    ndc.solve(ndc.load("s.nd"), method="mip", output="s.json")
    return CliRunner().invoke(cli, ["stress", "s.nd", "s.json", *arguments])


def results(spec, *arguments):
    result = run(spec, "--json", *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def outcomes(spec, *arguments):
    return {record["failed"]: record for record in results(spec, *arguments)["failures"]}


def test_a_history_gives_how_often_where_and_by_how_much():
    Path("h.csv").write_text("time,A>B,A>C,C>A\nt1,5,10,\nt2,5,12,3\nt3,15,,\nt4,1,14,\n")
    found = results(LINE, "--history", "h.csv")
    (overall,), (first, second) = found["situations"], found["links"]
    assert (overall["overloaded"], overall["peak_link"], overall["peak_at"]) == (3, "B--C", "t4")
    assert overall["excess_share"] == pytest.approx((3 + 2 + 4) / (70 + 44))
    assert (first["overloaded"], first["peak_load"]) == (1, 15 + 8)
    assert (second["overloaded"], second["mean_excess"], second["peak_utilization"]) == (2, 3, 1.4)
    assert [(each["demand"], each["matrices"], each["peak"]) for each in found["unrouted"]] == [
        ("C->A", 1, 3)
    ]
    text = run(LINE, "--history", "h.csv", "--tables", "out").stdout
    assert "3 (75.0%) of 4 matrices overload" in text and "Traffic without a path" in text
    assert "B--C,10,11,14,1.4,t4,2,3" in Path("out/stress-links.csv").read_text()


def test_a_large_network_gets_fewer_samples_unless_they_are_asked_for(monkeypatch):
    monkeypatch.setattr(replay, "_SAMPLED_VALUES", 60)
    assert results(LINE)["situations"][0]["matrices"] == 30
    assert results(LINE, "--samples", "40")["situations"][0]["matrices"] == 40
    refusal = run(LINE, "--samples", "30000000").stderr
    assert "too many samples for a network of this size: 30,000,000, and the limit is 25,000,000" in refusal


def test_samples_follow_the_lognormal_law():
    found = results(LINE, "--spread", "30%", "--samples", "20000")
    law = stats.lognorm(s=0.29356, scale=8 / 1.09**0.5)
    assert (law.mean(), law.std()) == pytest.approx((8, 2.4), rel=1e-4)
    assert found["links"][1]["overloaded"] / 20000 == pytest.approx(law.sf(10), abs=0.01)


@pytest.mark.parametrize(("correlation", "chance"), [("0", 0.25), ("1", 0.5)])
def test_samples_from_bands_overload_only_when_more_demands_rise_than_are_counted_on(correlation, chance):
    spec = "link A -- B { capacity: 25 }\ndemand A -> B { volume: 10 }\ndemand B -> A { volume: 10 }\n"
    found = results(
        spec + "uncertainty multiband { band +50% { at_most: 1 } }",
        "--samples",
        "8000",
        "--correlation",
        correlation,
    )
    assert found["situations"][0]["overloaded"] / 8000 == pytest.approx(chance, abs=0.02)


def test_a_bridge_cuts_traffic_off():
    assert {link: (r["outcome"], r["lost"]) for link, r in outcomes(LINE).items()} == {
        "A--B": ("cut off", 13),
        "B--C": ("cut off", 8),
    }


TWO_DETOURS = """link direct: A -- B { capacity: 10 }
link upper: A -- B { capacity: 6, unit_cost: 1 }
link lower: A -- B { capacity: 6, unit_cost: 1 }
"""


@pytest.mark.parametrize(
    ("traffic", "outcome", "excess"),
    [
        ("demand A -> B { volume: 10 }", "fits", 0),
        ("node A { supply: 10 }\nnode B { supply: -10 }", "fits", 0),
        ("demand A -> B { volume: 15 }", "overloads", 3),
        ("demand A -> B { volume: 10 }\nrouting single_path", "overloads", 4),
        ("demand A -> B { volume: 10 }\nrouting next_hop", "overloads", 4),
    ],
)
def test_a_failure_is_rerouted_by_the_specs_own_rule(traffic, outcome, excess):
    failure = outcomes(TWO_DETOURS + traffic)["direct"]
    assert (failure["outcome"], failure["excess"]) == (outcome, pytest.approx(excess))


def test_rerouting_may_be_given_unlimited_time():
    spec = TWO_DETOURS + "demand A -> B { volume: 10 }"
    assert outcomes(spec, "--time-limit", "inf") == outcomes(spec)


def test_without_time_to_reroute_nothing_is_claimed():
    assert (
        outcomes(TWO_DETOURS + "demand A -> B { volume: 10 }", "--time-limit", "0")["direct"]["outcome"]
        == "undecided"
    )


def test_the_history_is_replayed_on_each_failures_routing():
    Path("h.csv").write_text("time,A>B\nt1,5\nt2,7\nt3,11\n")
    found = outcomes(TWO_DETOURS + "demand A -> B { volume: 5 }", "--history", "h.csv")
    assert {link: record["overloaded"] for link, record in found.items()} == {
        "direct": 2,
        "upper": 1,
        "lower": 1,
    }


def test_a_design_that_survives_fits_every_failure():
    assert {record["outcome"] for record in outcomes((CASES / "survive.nd").read_text()).values()} == {"fits"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--history", "h.csv"], "no pair of the history, such as X->Y"),
        (["--history", "h.csv", "--seed", "1"], "--seed is for sampling"),
        (["--period", "7"], "no period 7"),
        (["--correlation", "2"], "from 0 to 1"),
    ],
)
def test_bad_usage_is_explained(arguments, message):
    Path("h.csv").write_text("time,X>Y\nt1,5\n")
    result = run(LINE, *arguments)
    assert result.exit_code == 2 and message in result.stderr


TRIANGLE = """link A -- B { capacity: 10, duct: 1 }
link B -- C { capacity: 6 }
link A -- C { capacity: 6 }
links { always_open: true }
demand A -> B { volume: 8 }
demand C -> B { volume: 2 }
"""


@pytest.mark.parametrize("routing", ["ecmp", "single_path"])
def test_the_specs_own_failures_keep_their_terms_and_the_other_links_fail_too(routing):
    Path("h.csv").write_text("time,A>B\nt1,8\nt2,11\n")
    terms = 'survive any group by duct { carry: 50% }\nsurvive any node where name == "C"\n'
    found = outcomes(f"{TRIANGLE}{terms}routing {routing}", "--history", "h.csv")
    figures = {
        name: (r["statement"], r["outcome"], r["excused"], r["overloaded"]) for name, r in found.items()
    }
    assert figures.keys() == {"duct 1", "node C", "B--C", "A--C"}
    assert figures["duct 1"] == (1, "fits", 0, 1) and found["duct 1"]["utilization"] == pytest.approx(5 / 6)
    assert figures["node C"] == (2, "fits", 2, 1)
    assert figures["B--C"] == (None, "fits", 0, 1) and found["B--C"]["utilization"] == pytest.approx(1)


def test_ecmp_does_not_steer_round_an_overload():
    found = outcomes(TRIANGLE + "routing ecmp")["A--B"]
    assert (found["outcome"], found["excess"], found["fullest_link"]) == ("overloads", 2 + 4, "B--C")


def test_the_result_says_that_the_routing_is_kept_and_carries_all_warnings(tmp_path):
    assert "the solution's routing is kept" in run(LINE).stdout
    assert results(LINE)["warnings"] == []
    Path("h.csv").write_text("time,A>B,A>C,A>A\nt1,5,8,1\n")
    Path("links.csv").write_text("source,target,capacity\nC,D,5\nD,E,5\nTotal,,10\n")
    found = results(
        f'{LINE}links from "{tmp_path.as_posix()}/links.csv"', "--history", str(tmp_path / "h.csv")
    )
    assert [text.partition(":")[0] for text in found["warnings"]] == ["links.csv", "h.csv"]
