import csv
import io

import numpy as np
import pytest

from ndc.base.outputs import OutputFile
from ndc.base.spreadsheet import csv_text, write_csv


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1", 'a;"=1'])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_text_starts_a_formula_whatever_the_separator(name, separator):
    text = csv_text([name, "b"], [["x", name]])
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]


def test_numbers_stay_numbers_and_plain_names_stay_as_they_are():
    row = [-2, np.float64(-0.5), 0.1 + 0.2, np.inf, np.nan, None, np.True_, "A--B", "a,b"]
    assert csv_text(["h"], [row]) == 'h\n-2,-0.5,0.3,unlimited,,,true,A--B,"a,b"\n'


def test_only_text_beyond_ascii_gets_a_byte_order_mark(tmp_path):
    write_csv(OutputFile(tmp_path / "a.csv"), ["node"], [["Bonn"]])
    write_csv(OutputFile(tmp_path / "b.csv"), ["node"], [["Köln"]])
    assert (tmp_path / "a.csv").read_bytes() == b"node\nBonn\n"
    assert (tmp_path / "b.csv").read_bytes() == "node\nKöln\n".encode("utf-8-sig")
