import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from ndc.base.diagnostics import NdcError
from ndc.base.text import Source
from ndc.dsl.reading import read_graph_problem
from ndc.problem.network import Kind


def sample(name):
    return (Path(__file__).parent / "samples" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        sample("sndlib.txt"),
        sample("sndlib.xml"),
        sample("sndlib.xml").replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        sample("sndlib.xml").encode("utf-16"),
    ],
    ids=["native", "xml", "latin-1", "utf-16"],
)
def test_sndlib(read, content):
    problem = read('import "net"\nrouting splittable { paths: listed }', {"net": content})
    links = problem.links
    assert (problem.nodes.names, problem.nodes.lat.tolist()) == (("Köln", "b.1", "c-2"), [50.9, 50.7, 50.1])
    assert links.capacity.tolist() == [[40, math.inf, 0]]
    assert links.open_cost.tolist() == [[105, 27, 0]]
    assert links.always_open.tolist() == [[True, False, False]]
    assert (links.module_size[0].tolist(), links.module_cost[0, 0].tolist()) == ([160, 40], [9, 3])
    assert problem.unit_cost.ravel().tolist() == [0.5, 0.5, 0, 0, 0, 0]
    assert problem.demands.volume.ravel().tolist() == [10, 3]
    assert problem.paths.arcs.lists() == [[0, 2], [4, 2]]
    (hops,) = problem.path_limits
    assert (hops.length.ravel().tolist(), np.isfinite(hops.limit).sum(), problem.warnings) == (
        [1, 1, 1],
        1,
        (),
    )


def test_canad(read):
    problem = read('import "net"', {"net": sample("canad.dow")})
    links = problem.links
    assert (links.names, links.kind.tolist()) == (("1", "2"), [Kind.DIRECTED] * 2)
    assert (links.capacity.tolist(), links.open_cost.tolist()) == ([[30, 40]], [[100, 200]])
    assert (problem.unit_cost.ravel().tolist(), problem.demands.volume.item()) == ([5, 6], 25)


def test_steinlib(read):
    problem = read('import "net" { kind: bidirected }', {"net": sample("steiner.stp")})
    assert problem.scenarios == ("1", "3")
    assert problem.nodes.supply[:, 0].tolist() == [[-1, 1, 0], [0, 1, -1]]
    assert problem.links.module_cost.ravel().tolist() == [8, 9]
    assert problem.links.kind.tolist() == [Kind.BIDIRECTED] * 2


@pytest.mark.parametrize("name", ["graph.gml", "graph.graphml"])
def test_a_graph_file_reports_what_it_renames_and_drops(read, name):
    problem = read('import "net"\nlinks { open_cost: link_speed }', {"net": sample(name)})
    assert problem.nodes.names == ("Köln", "Hub [A&B]", "Hub [A&B] (2)", "3")
    assert problem.links.names == ("Köln--Hub [A&B]", "Köln--Hub [A&B] (2)", "Hub [A&B] (2)--3")
    assert (problem.nodes.lon[0], problem.nodes.lat[0]) == (6.9, 50.9) and np.isnan(problem.nodes.lon[1])
    assert problem.links.capacity.tolist() == [[10, 20, 0]]
    assert problem.links.open_cost.tolist() == [[2.5, 1, 4]]
    renamed, loop, parallel = problem.warnings
    assert "repeat a label" in renamed and "to itself" in loop and "parallel" in parallel


@pytest.mark.parametrize("generate", [nx.generate_gml, nx.generate_graphml])
def test_what_networkx_writes_is_read(read, generate):
    graph = nx.DiGraph([("São Paulo", 'a "b"', {"capacity": 1e-7, "always_open": True})])
    graph.add_edge('a "b"', "São Paulo", capacity=3.0, always_open=False)
    files = {"net": "\n".join(generate(graph))}
    problem = read('import "net"', files)
    assert (problem.nodes.names, problem.links.kind.tolist()) == (tuple(graph), [Kind.DIRECTED] * 2)
    assert problem.links.capacity.tolist() == [[1e-7, 3]]
    assert problem.links.always_open.tolist() == [[True, False]]
    assert read('import "net" { kind: undirected }', files).links.names[1].endswith("(2)")


def test_topohub(read, refusal):
    pytest.importorskip("topohub")
    problem = read('import "topohub:sndlib/polska"\nlinks { open_cost: km }')
    assert [len(part.names) for part in (problem.nodes, problem.links, problem.demands)] == [12, 18, 66]
    assert "did you mean 'sndlib/polska'?" in refusal('import "topohub:sndlib/polsk"').cause


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("sndlib.txt", "40 5 0.5", "40 nan 0.5", 11, "finite number"),
        ("sndlib.txt", "( b.1 c-2 )", "( b.1 c-3 )", 12, "did you mean 'c-2'?"),
        ("sndlib.xml", "<demandValue>3</demandValue>", "", 34, "has no demandValue"),
        ("sndlib.xml", "</links>", "</link>", 24, "well-formed"),
        ("canad.dow", " 1 3 25\n", "", 2, "announced"),
        ("steiner.stp", "E 2 3 9\n", "", 7, "announced"),
        ("graph.gml", "target 3", "target 9", 11, "no node has the id 9"),
        ("graph.gml", "id 3", "id 2", 7, "two nodes"),
        ("graph.gml", "Capacity 20", "Capacity NAN", 9, "must be a number"),
        ("graph.gml", '"4" ]\n]', '"4" ]', 2, "no closing ']'"),
        ("graph.graphml", ">20<", ">NaN<", 16, "must be a number"),
        ("graph.graphml", 'SYSTEM "graphml.dtd"', '[<!ENTITY a "b">]', 2, "entities"),
        ("graph.graphml", '<node id="3"/>', "<hyperedge/>", 14, "hyperedge"),
    ],
)
def test_a_fault_is_located(refusal, name, old, new, line, cause):
    error = refusal('import "net"', {"net": sample(name).replace(old, new)})
    assert (Path(error.place.file).name, error.place.line) == ("net", line) and cause in error.cause


def from_graph(graph, text="", **params):
    return read_graph_problem(graph, Source("spec", text), Path(), params)


def test_a_networkx_graph_with_a_spec():
    graph = nx.MultiGraph()
    graph.add_edge(1, (2, 3), km=np.float32(4), modules=[(10, 2), (40, 5)], geometry=object())
    graph.add_edge(1, (2, 3), km=6, capacity=math.inf)
    text = 'param rate = 1\nlinks { open_cost: rate * km }\ndemand 1 -> "(2, 3)" { volume: 3 }'
    links = from_graph(graph, text, rate=2).links
    assert links.names == ("1--(2, 3)", "1--(2, 3) (2)")
    assert (links.open_cost.tolist(), links.capacity.tolist()) == ([[8, 12]], [[0, math.inf]])
    assert links.module_size.tolist() == [[10, 40], [0, 0]]


def test_a_networkx_graph_alone():
    assert from_graph(nx.path_graph(3, nx.DiGraph)).links.names == ("0->1", "1->2")
    with pytest.raises(NdcError, match=r"nan.* for link A--B"):
        from_graph(nx.Graph([("A", "B", {"capacity": math.nan})]))
    with pytest.raises(NdcError, match="expected a networkx graph"):
        from_graph({"A": "B"})


def test_topohubs_faulty_copies_and_drawings_are_refused(read, refusal):
    pytest.importorskip("topohub")
    assert 'import "ta1.txt"' in refusal('import "topohub:sndlib/ta1"').cause
    for name in ("france", "india35"):
        assert read(f'import "topohub:sndlib/{name}"').links.names
        assert "not degrees" in refusal(f'import "topohub:sndlib/{name}"\nlinks {{ open_cost: km }}').cause


def test_sndlibs_unit_is_one_like_a_tables(read):
    xml = sample("sndlib.xml").replace(
        "<networkStructure", "<meta><unit>MBITPERSEC</unit></meta><networkStructure"
    )
    files = {"net": xml, "d.csv": "name,Volume (Gbit/s)\nD1,2"}
    problem = read('import "net"\ndemands from "d.csv"\nrouting splittable { paths: all }', files)
    assert problem.demands.volume.ravel().tolist() == [2000, 3]


def test_imported_hop_limits_can_be_lifted(read):
    text = 'import "net"\nrouting splittable { paths: all }\ndemands { max_hops: unlimited }'
    assert read(text, {"net": sample("sndlib.txt")}).path_limits == ()
