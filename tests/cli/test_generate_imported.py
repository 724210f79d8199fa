import numpy as np
import pytest

import ndc
from ndc.heuristics.construction import construct
from support.command import run_ndc
from support.running import ROOT, new_search

SAMPLES = ROOT / "tests" / "dsl" / "samples"
NETWORKS = ["sndlib.txt", "sndlib.xml", "graph.gml", "graph.graphml", "steiner.stp", "canad.dow"]


def generate(path, network, *flags, family="next-hop"):
    return run_ndc("generate", family, "--network", network, *flags, "-o", path)


@pytest.mark.parametrize("name", NETWORKS)
def test_any_imported_network_gives_a_feasible_spec(tmp_path, name):
    result = generate(tmp_path / "net.nd", SAMPLES / name, "--periods", "8", "--utilization", "1")
    assert result.exit_code == 0, result.output
    problem = ndc.load(tmp_path / "net.nd")
    assert problem.routing.name == "next_hop" and problem.has_opening_costs and len(problem.periods) == 8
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


@pytest.mark.parametrize(("name", "curve"), [("early", 0), ("late", 1), ("linear", 2)])
def test_the_further_cost_functions_are_those_of_the_example(tmp_path, name, curve):
    generate(tmp_path / "net.nd", SAMPLES / "graph.gml", "--cost-function", name)
    (made,) = ndc.load(tmp_path / "net.nd").functions
    shipped = ndc.load(ROOT / "specs" / "cost_functions.nd").functions[curve]
    assert (made.points.tolist(), made.slopes.tolist()) == (shipped.points.tolist(), shipped.slopes.tolist())


@pytest.mark.parametrize("name", NETWORKS)
def test_any_imported_network_gives_a_multiband_spec_of_the_papers_form(tmp_path, name):
    result = generate(tmp_path / "net.nd", SAMPLES / name, "--periods", "3", family="multiband")
    assert result.exit_code == 0, result.output
    problem = ndc.load(tmp_path / "net.nd")
    assert problem.warnings == () and problem.routing.name == "single_path"
    assert set(np.bincount(problem.paths.demand)) <= {1, 2, 3, 4, 5}
    assert problem.uncertainty.shares == pytest.approx([-0.2, -0.1, 0.1, 0.2])
    volume, price = problem.demands.volume[0], problem.links.module_cost
    assert volume[2] == pytest.approx(2.25 * volume[0]) and price[2] == pytest.approx(0.81 * price[0])
    assert price.shape[2] == 1 and problem.links.module_size.all() and not problem.links.capacity.any()


def test_a_multiband_spec_keeps_the_first_module_of_an_sndlib_link(tmp_path):
    generate(tmp_path / "net.nd", SAMPLES / "sndlib.txt", family="multiband")
    made = ndc.load(tmp_path / "net.nd").links
    own = ndc.loads('import "sndlib.txt"\nrouting splittable { paths: all }', folder=SAMPLES).links
    has = own.module_size.any(axis=1)
    assert has.any() and made.module_size[has, 0].tolist() == own.module_size[has, 0].tolist()
    assert made.module_cost[0, has, 0].tolist() == own.module_cost[0, has, 0].tolist()
