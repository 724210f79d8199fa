import gzip
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import ndc
from ndc.compiler.builder import Builder
from ndc.compiler.export import exportable
from ndc.compiler.fingerprint import fingerprinted
from ndc.compiler.model import plain_axis
from ndc.compiler.writers import FORMATS, files_of, text, write_program
from ndc.compiler.writers.names import Names
from support import outside

EVERYWHERE = np.array(True)
AWKWARD = [
    "",
    " ",
    "a b",
    "a_b",
    "a-b",
    "a,b",
    "A--B",
    "A->B",
    "A.B",
    "é",
    "e",
    "e1",
    "7",
    "07",
    "東京",
    "'",
    '"',
]
AWKWARD += [
    "a\nEnd",
    "\\",
    "#",
    "*",
    ";",
    ".",
    ":=",
    "inf",
    "x" * 300,
    "x" * 300 + "y",
    "東" * 200,
    "\0",
    "$x",
]


def covering(labels):
    """Variable i must be at least i + 1/2 and whole, so that two that merge change the optimum."""
    builder, axis = Builder(), plain_axis("link", labels)
    bought = builder.variables("buy", "bought", (axis,), EVERYWHERE, integer=True)
    rows = builder.rows("enough", "enough", (axis,), EVERYWHERE, lower=np.arange(len(labels)) + 0.5)
    builder.add(rows, bought)
    builder.charge(bought, 1.0)
    return builder.program()


def every_kind_of_bound():
    builder, axis = Builder(), plain_axis("number", range(6))
    lower, upper = [-np.inf, -np.inf, -3, 2, 4, -5], [np.inf, 0, np.inf, 9, 4, -1]
    for name, integer in (("whole", True), ("real", False)):
        columns = builder.variables(
            name, name, (axis,), EVERYWHERE, lower=lower, upper=upper, integer=integer
        )
        builder.charge(columns, np.array([1, 1, -1, 1, 1, -1]))
        sides = {"lower": [-2.5, -7.5] + [-np.inf] * 4, "upper": [np.inf] * 2 + [11.5] * 4}
        builder.add(builder.rows(f"{name}_limit", name, (axis,), np.arange(6) < 3, **sides), columns)
    level = builder.variables("level", "no axes", (), EVERYWHERE)
    builder.add(builder.rows("floor_of_level", "no axes", (), EVERYWHERE, lower=100), level)
    builder.charge(level, 1.0)
    return builder.program()


def without_terms(side):
    builder, axis = Builder(), plain_axis("link", ["a"])
    builder.variables("open", "in no row", (axis,), EVERYWHERE, lower=1, upper=1, integer=True)
    if side is not None:
        builder.rows("routed", "empty", (axis,), EVERYWHERE, lower=side, upper=side)
    return builder.program()


@outside.every_reading
def test_odd_programs_keep_their_optimum(solver, ending, tmp_path):
    outside.need(solver.__name__)
    programs = {
        "labels": (covering(AWKWARD), len(AWKWARD) * (len(AWKWARD) + 1) / 2),
        "bounds": (every_kind_of_bound(), (-2 - 7 - 11 + 7) + (-2.5 - 7.5 - 11.5 + 7) + 100),
        "no rows": (without_terms(None), 0),
        "empty row": (without_terms(0), 0),
        "impossible empty row": (without_terms(1), None),
    }
    for name, (program, optimum) in programs.items():
        write_program(fingerprinted(program), files_of(model := tmp_path / f"model{ending}"))
        assert solver(model, tmp_path / "model.sol") == pytest.approx(optimum), name


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.lists(
        st.text(st.characters(max_codepoint=0x3100), max_size=150) | st.text("ab_-.>~ ", max_size=4),
        min_size=1,
        max_size=30,
        unique=True,
    )
)
def test_names_are_legal_and_distinct_for_any_labels(labels):
    program = covering(labels)
    names = Names(program).of(program.variables + program.rows)
    assert len(set(names)) == 2 * len(labels)
    assert all(re.fullmatch(r"[a-z]+\([\w.~]*\)", name, re.ASCII) and len(name) <= 100 for name in names)


def test_names_with_the_most_columns_stay_short_enough():
    a, b, c = (letter * 200 for letter in "abc")
    links = f"link {a} <-> {b}\nlink {b} <-> {c}\nlink {a} <-> {c}\nlinks {{ modules: [1 at 1] }}\n"
    rest = f"scenario {a} {{ demand {a} -> {b} {{ volume: 1 }} }}\nsurvive any link\n"
    program = exportable(
        ndc.loads(links + rest + "uncertainty multiband { band +10% { at_most: 1 } }"), None
    ).program
    names = Names(program).of(program.variables + program.rows)
    assert len(set(names)) == len(names)
    assert max(map(len, names)) <= 100


def test_names_lead_back_to_the_spec(tmp_path):
    ndc.export(outside.case("four_cities"), tmp_path / "cities.lp")
    assert "buy(Berlin.Hamburg,1,2027)" in (tmp_path / "cities.lp").read_text()
    ndc.export(outside.case("awkward_names"), tmp_path / "awkward.lp")
    assert "\\ link Sao_Paulo.A_B~" in (written := (tmp_path / "awkward.lp").read_text(encoding="ascii"))
    assert ' is "S\\u00e3o Paulo--A-B"' in written


@pytest.mark.parametrize("ending", [".lp", ".mps"])
def test_every_number_reads_back_exactly_across_chunks(ending, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 7)
    program, rng = exportable(outside.case("four_cities"), None).program, np.random.default_rng(0)
    program.matrix.data[:] *= 10 ** rng.uniform(-6, 6, program.matrix.nnz)
    program = replace(program, cost=program.cost / 7, row_upper=program.row_upper + 1 / 3)
    program = replace(program, row_lower=program.row_lower + 1 / 3)
    write_program(program, files_of(tmp_path / f"model{ending}"))
    lp = outside.highs_reading(tmp_path / f"model{ending}").getLp()
    order = [lp.col_names_.index(name) for name in Names(program).of(program.variables)]
    matrix = sparse.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_))
    assert np.array_equal(matrix.toarray()[:, order], program.matrix.toarray())
    for read, own in (
        (lp.col_cost_, program.cost),
        (lp.col_lower_, program.lower),
        (lp.col_upper_, program.upper),
    ):
        assert np.array_equal(np.array(read)[order], own)
    assert np.array_equal([lp.row_lower_, lp.row_upper_], [program.row_lower, program.row_upper])


def test_the_same_spec_gives_the_same_bytes_in_another_process(tmp_path, monkeypatch):
    spec = outside.CASES / "solve" / "awkward_names.nd"
    script = "import ndc, sys\nfor path in sys.argv[2:]: ndc.export(ndc.load(sys.argv[1]), path)"
    monkeypatch.setenv("PYTHONHASHSEED", "123")
    outside.run(sys.executable, "-c", script, spec, *(tmp_path / f"other{ending}" for ending in FORMATS))
    for ending in FORMATS:
        for path in ndc.export(ndc.load(spec), tmp_path / f"this{ending}"):
            assert path.read_bytes() == path.with_name(path.name.replace("this", "other")).read_bytes()
    assert gzip.decompress((tmp_path / "this.mps.gz").read_bytes()) == (tmp_path / "this.mps").read_bytes()


def test_the_ampl_model_is_the_same_for_a_larger_network(tmp_path):
    for size in (3, 12):
        ring = "".join(
            f"link {n} -- {(n + 1) % size}\ndemand {n} -> 0 {{ volume: 1 }}\n" for n in range(1, size)
        )
        spec = "link 0 -- 1\n" + ring + "links { modules: [5 at 1] }\nuncertainty multiband { band +10% { } }"
        ndc.export(ndc.loads(spec), tmp_path / f"{size}.mod")
    assert (tmp_path / "3.mod").read_text() == (tmp_path / "12.mod").read_text()
    assert (tmp_path / "12.dat").stat().st_size > 10 * (tmp_path / "3.dat").stat().st_size


@pytest.mark.parametrize(
    ("name", "path", "message"),
    [
        ("gamma", "model.txt", "must end in .lp, .mps"),
        ("gamma", "model.mod.gz", "must end in"),
        ("gamma", "nowhere/model.lp", "there is no folder"),
        ("risk_semideviation", "model.lp", "cannot be exported: the semideviation"),
    ],
)
def test_a_refused_export_writes_nothing(name, path, message, tmp_path):
    with pytest.raises(ndc.NdcError, match=message):
        ndc.export(outside.case(name), tmp_path / path)
    assert not list(tmp_path.iterdir())
