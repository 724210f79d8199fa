import numpy as np
import pytest

from ndc.dsl.diagnostics import NdcError
from ndc.dsl.history import read_history

NAN = np.nan


def read(tmp_path, text, name="history.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_history([tmp_path / name])


def matrix(time, *demands):
    entries = "".join(
        f"<demand id='{a}_{b}'><source>{a}</source><target>{b}</target><demandValue> {value} </demandValue></demand>"
        for a, b, value in demands
    )
    return f'<network xmlns="http://sndlib.zib.de/network"><meta><time>{time}</time></meta><demands>{entries}</demands></network>'


@pytest.mark.parametrize(
    "text",
    [
        "time,A>B,B>A\nt1,1.5,2\nt2,,0.25\n",
        ",A -> B,B → A\nt1,1.5,2\nt2,NA,0.25\n",
        "Traffic in March\n\nZeit;A>B;B>A\nt1;1,5;2\nt2;-;0,25\n",
        "time,source,target,volume\nt1,A,B,1.5\nt1,B,A,2\nt2,B,A,0.25\n",
        "Timestamp,Src,Dst,Mbit/s\nt1,A,B,1.5\nt2,B,A,0.25\nt1,B,A,2\nt2,A,B,null\n",
    ],
)
def test_wide_and_long_tables_give_the_same_history(tmp_path, text):
    history = read(tmp_path, text)
    assert (history.times, history.pairs) == (("t1", "t2"), (("A", "B"), ("B", "A")))
    np.testing.assert_array_equal(history.volume, [[1.5, 2], [NAN, 0.25]])
    assert "1 of 4 values are missing" in history.warnings[0]


def test_a_folder_of_sndlib_matrices_is_one_history(tmp_path):
    (tmp_path / "1.xml").write_text(matrix("t1", ("A", "B", 1.5)))
    (tmp_path / "2.xml").write_text(matrix("t2"))
    (tmp_path / "3.xml").write_text(matrix("t3", ("B", "A", 4), ("A", "B", 2)))
    history = read_history([tmp_path])
    assert history.times == ("t1", "t3")
    np.testing.assert_array_equal(history.volume, [[1.5, NAN], [2, 4]])
    assert "1 of 3 matrices are empty" in history.warnings[0]


def test_what_is_left_out_is_reported(tmp_path):
    history = read(tmp_path, "time,A>A,A>B,A>C,note\nt1,9,0,,x\nt2,9,3,,\nt2,9,5,,\nt4,,,,\n")
    np.testing.assert_array_equal(history.volume, [[3], [5]])
    for note in (
        "'note'",
        "left out: t1 and t4",
        "to itself is left out: A->A",
        "left out: A->C",
        "matrices: t2",
    ):
        assert note in "\n".join(history.warnings)


def test_a_node_spelt_in_two_ways_is_pointed_out(tmp_path):
    history = read(tmp_path, "time,source,target,volume\nt1,Ulm,Bonn,1\nt2,Ulm,BONN.,2\n")
    assert "different nodes: 'Bonn'/'BONN.'" in history.warnings[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,A>B\nt1,1\nt2,-1\n", ":3: traffic must be at least 0"),
        ("time,A>B\nt1,1\nt2,1x\n", ":3: 'A>B' must be a number"),
        ("time,A>B\nt1,1\nTotal,1\n", ":3: 'Total' is not a measurement"),
        ("time,A_B\nt1,1\n", ":1: a history has a column for each pair"),
        ("time,A>B,A->B\nt1,1,2\n", ":1: the columns 'A>B' and 'A->B' are the same pair"),
        ("time,A<->B\nt1,1\n", ":1: the column 'A<->B' must name one source"),
        ("time,source,target,volume\nt1,A,B,1\nt1,A,B,2\n", ":3: A->B at t1 also stands on line 2"),
        ("source,target,volume\nA,B,1\n", ":1: the table needs a column 'time'"),
        ("time,A>B\n", "holds no traffic"),
        ("time,source,target,volume\n", "holds no traffic"),
    ],
)
def test_bad_histories_are_refused_with_their_place(tmp_path, text, message):
    with pytest.raises(NdcError) as error:
        read(tmp_path, text)
    assert message in str(error.value)
