"""From a networkx graph to a design, and back to a graph or into pandas."""

import networkx as nx
import pandas as pd
import pytest

import ndc

SPEC = "periods 2\nlinks { modules: [10 at km] }\ndemand 0 -> 2 { volume: 8 + 8 * t }"


@pytest.fixture(scope="module")
def solution():
    ring = nx.cycle_graph(5)
    nx.set_edge_attributes(ring, 3, "km")
    return ndc.solve(ndc.from_networkx(ring, SPEC))


def test_the_design_comes_back_as_the_links_that_are_built(solution):
    last = ndc.to_networkx(solution)
    assert list(last.nodes) == list("01234")
    assert list(last.edges(keys=True)) == [("0", "1", "0--1"), ("1", "2", "1--2")]
    assert last.edges["0", "1", "0--1"] == {"kind": "undirected", "capacity": 20, "load": 16}
    assert ndc.to_networkx(solution, period=1).edges["0", "1", "0--1"]["load"] == 8
    with pytest.raises(ndc.NdcError, match="no period 3"):
        ndc.to_networkx(solution, period=3)


def test_the_records_load_into_pandas(solution):
    assert pd.DataFrame(solution.design).explode("buy")["buy"].sum() == 4
    assert pd.DataFrame(solution.routing).groupby("period")["share"].sum().tolist() == [1, 1]
