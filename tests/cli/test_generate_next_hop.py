import numpy as np
import pytest
from click.testing import CliRunner

import ndc
from ndc.cli.main import cli
from ndc.heuristics.general import construct
from support.running import ROOT, new_search

SAMPLES = ROOT / "tests" / "dsl" / "samples"


def generate(path, network, *flags):
    return CliRunner().invoke(
        cli, ["generate", "next-hop", "--network", str(network), *flags, "-o", str(path)]
    )


@pytest.mark.parametrize(
    "name", ["sndlib.txt", "sndlib.xml", "graph.gml", "graph.graphml", "steiner.stp", "canad.dow"]
)
def test_any_imported_network_gives_a_feasible_spec(tmp_path, name):
    result = generate(tmp_path / "net.nd", SAMPLES / name, "--periods", "8", "--utilization", "1")
    assert result.exit_code == 0, result.output
    problem = ndc.load(tmp_path / "net.nd")
    assert problem.routing == "next_hop" and problem.has_opening_costs and len(problem.periods) == 8
    search = new_search(problem)
    construct.run(search)
    assert search.best is not None


def test_traffic_grows_and_goes_through_four_seasons(tmp_path):
    generate(tmp_path / "net.nd", SAMPLES / "graph.gml", "--periods", "5", "--growth", "0.4")
    volume = ndc.load(tmp_path / "net.nd").demands.volume[0]
    assert volume[4] / volume[0] == pytest.approx(1.4)
    seasons = np.sort(volume[:4] / np.array([1, 1.1, 1.2, 1.3])[:, None], axis=0)
    assert np.allclose(seasons / seasons[1], np.array([0.7, 1, 1, 1.3])[:, None])


@pytest.mark.parametrize(
    ("network", "message"), [("nowhere.gml", "nowhere.gml"), ('a"b.gml', "plainer name")]
)
def test_a_network_that_cannot_be_read_is_refused(tmp_path, network, message):
    result = generate(tmp_path / "net.nd", network)
    assert result.exit_code == 2 and message in result.output and not list(tmp_path.iterdir())
