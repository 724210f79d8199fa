import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import ndc
from ndc.cli.main import cli
from ndc.generators import generation


def generate(path, flags):
    return CliRunner().invoke(cli, ["generate", *flags.split(), "-o", str(path)])


def generated(path, flags):
    result = generate(path, flags)
    assert result.exit_code == 0, result.output
    problem = ndc.load(path)
    return problem, nx.Graph(zip(problem.links.source.tolist(), problem.links.target.tolist()))


@pytest.mark.parametrize(
    ("flags", "amounts"), [("", {1}), ("--amount 3", {3}), ("--amounts uniform", set(range(1, 11)))]
)
def test_a_hypercube_pairs_its_opposite_corners(tmp_path, flags, amounts):
    problem, graph = generated(tmp_path / "cube.nd", f"hypercube --dimension 4 {flags}")
    assert nx.is_isomorphic(graph, nx.hypercube_graph(4))
    supply = problem.nodes.supply[:, 0]
    assert (np.count_nonzero(supply, axis=0) == 1).all()
    assert [nx.shortest_path_length(graph, row.argmax(), row.argmin()) for row in supply] == [4] * 8
    sent = set(supply.max(axis=1))
    assert sent <= amounts and (len(sent) > 1) == (len(amounts) > 1)


@pytest.mark.parametrize("radius", [0, 2])
def test_a_geometric_graph_is_connected_at_any_radius(tmp_path, radius):
    flags = f"geometric --nodes 100 --scenarios 3 --terminals 25 --radius {radius}"
    problem, graph = generated(tmp_path / "my towns.nd", flags)
    assert len(graph) == 100 and nx.is_connected(graph)
    assert nx.is_tree(graph) == (radius == 0)
    assert np.abs(problem.nodes.supply).sum(axis=(1, 2)).tolist() == [24] * 3
    assert not radius or problem.links.module_cost.max() == pytest.approx(200, abs=2)


def test_the_first_line_repeats_the_instance_and_another_seed_does_not(tmp_path):
    generate(tmp_path / "a.nd", "geometric --seed 5")
    generate(
        tmp_path / "b.nd", (tmp_path / "a.nd").read_text().splitlines()[0].removeprefix("# ndc generate")
    )
    generate(tmp_path / "c.nd", "geometric --seed 6")
    first, second, third = ((tmp_path / f"{name}.links.csv").read_text() for name in "abc")
    assert first == second != third


def test_files_are_replaced_only_on_request(tmp_path):
    (table := tmp_path / "a.nodes.csv").write_text("mine")
    assert "--force" in generate(tmp_path / "a.nd", "hypercube").output
    with pytest.raises(ndc.NdcError, match="it exists; choose another name, or replace it with force=True"):
        ndc.generate("hypercube", tmp_path / "a.nd")
    assert list(tmp_path.iterdir()) == [table] and table.read_text() == "mine"
    assert generate(tmp_path / "a.nd", "hypercube --force").exit_code == 0


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("a.nd", "hypercube --dimension 40", "not in the range"),
        ("a.nd", "geometric --radius nan", "not a finite number"),
        ("a.nd", "geometric --nodes 100000 --radius 900", "too many"),
        ('a"b.nd', "geometric", "plainer name"),
        ("missing/a.nd", "geometric", "no folder"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, name, flags, cause):
    result = generate(tmp_path / name, flags)
    assert result.exit_code == 2 and cause in result.output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(3))
def test_a_tight_draw_is_widened_until_it_holds_its_traffic(tmp_path, seed):
    sizes = {"nodes": 6, "links": 9, "demands": 4, "scenarios": 3, "capacity": "tight"}
    spec = generation.generate("risk", tmp_path / "risk.nd", sizes, seed=seed).spec
    assert "had to be widened" in spec.read_text()
    all_open = spec.read_text().split("minimize")[0] + "links { always_open: true }"
    assert ndc.solve(ndc.loads(all_open, folder=tmp_path), method="mip", threads=1).status == "optimal"


@pytest.mark.parametrize(
    ("family", "parameters", "cause"),
    [
        ("cube", {}, "no family 'cube'"),
        ("hypercube", {"dimensions": 3}, "did you mean 'dimension'"),
        ("hypercube", {"dimension": 2.5}, "whole number"),
        ("multiband", {}, "needs the parameter 'network'"),
    ],
)
def test_the_function_checks_what_the_command_line_would(tmp_path, family, parameters, cause):
    with pytest.raises(ndc.NdcError, match=cause):
        generation.generate(family, tmp_path / "a.nd", parameters)


@pytest.mark.parametrize(("kind", "pairs"), [("undirected", 435), ("bidirected", 870)])
def test_a_backbone_is_planar_with_a_full_matrix_and_the_capacity_that_was_asked_for(tmp_path, kind, pairs):
    flags = f"backbone --nodes 30 --kind {kind} --routing ecmp --utilization 0.5 --survive none"
    problem, graph = generated(tmp_path / "a.nd", flags)
    assert nx.is_connected(graph) and nx.is_planar(graph) and graph.number_of_edges() == 48
    assert len(problem.demands.names) == pairs and (problem.demands.volume > 0).all()
    loads = ndc.evaluate(problem).loads
    assert np.mean([each["load"] for each in loads]) == pytest.approx(1200, rel=0.02)
    assert np.median([each["utilization"] for each in loads]) == pytest.approx(0.48, abs=0.02)
