import unicodedata

import pytest

from ndc.base.text import source_of

SPEC = "link Zürich -- Genève { capacity: 5 }\nlink Genève -- Lyon\n"
POLISH = "source,target\nŁódź,Płock\n"


@pytest.mark.parametrize(
    "data",
    [
        *(SPEC.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        SPEC.replace("\n", "\r\n").encode(),
        SPEC.replace("\n", "\r").encode(),
        unicodedata.normalize("NFD", SPEC).encode(),
        ("# encoding: mac-roman\n" + SPEC).encode("mac-roman"),
    ],
)
def test_any_encoding_and_line_end_gives_the_same_names(read, data):
    problem = read(data)
    assert (problem.nodes.names, problem.warnings) == (("Zürich", "Genève", "Lyon"), ())


def test_an_unstated_code_page_is_read_as_western_with_a_warning(read):
    problem = read(("\r\n" + SPEC).encode("cp1252"))
    assert problem.nodes.names[0] == "Zürich"
    (warning,) = problem.warnings
    assert "spec.nd:2:" in warning and "if 'ü' is wrong" in warning and "# encoding:" in warning


@pytest.mark.parametrize("text", ["ü", "a,ü", "Köln", "€5"])
def test_a_short_file_with_one_western_letter_is_not_taken_for_anything_else(text):
    assert source_of(text.encode("cp1252"), "a.csv", None, True).text == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["", "# encoding: as the export has it\nKöln"])
def test_unicode_needs_neither_content_nor_a_true_declaration(text, encoding):
    source = source_of(text.encode(encoding), "a.nd", None, False)
    assert (source.text, source.warnings) == (text, ())


def test_a_byte_order_mark_overrules_the_option():
    assert source_of("Łódź".encode("utf-16"), "a.csv", "windows-1250", True).text == "Łódź"


def test_a_misread_code_page_is_named_in_the_error_that_it_causes(refusal):
    assert "# encoding:" in refusal("link Łódź -- Płock".encode("cp1250")).cause


@pytest.mark.parametrize("encoding", ["windows-1250", "iso-8859-2"])
def test_the_code_page_of_a_table_can_be_stated(read, encoding):
    files = {"l.csv": POLISH.encode(encoding)}
    assert "{ encoding:" in read('links from "l.csv"', files).warnings[0]
    problem = read(f'links from "l.csv" {{ encoding: "{encoding}" }}', files)
    assert (problem.nodes.names, problem.warnings) == (("Łódź", "Płock"), ())


@pytest.mark.parametrize(
    ("data", "options", "line", "cause"),
    [
        (b"source,target\nA,\x81", "", 2, "state its code page"),
        ("source,target\nZürich,B\n".encode() + b"Gen\xe8ve,B", "", 3, "mostly UTF-8"),
        (b"source,target\nGen\xe8ve,B\n" + "Zürich,B".encode(), "", 2, "mostly UTF-8"),
        (b"\xef\xbb\xbfsource,target\nA,\xfc", "", 2, "not utf-8"),
        (b"source,target\nA,\xff", '{ encoding: "utf-8" }', 2, "not utf-8"),
        (b"source,target", '{ encoding: "unicode_escape" }', 1, "not a known encoding"),
        (b"source,target\n\0\0\0", "", 2, "not a text file"),
        (b"\x1f\x8b\x08", "", 1, "packed"),
    ],
)
def test_refusal(refusal, data, options, line, cause):
    error = refusal(f'links from "l.csv" {options}', {"l.csv": data})
    assert error.place.line == line and cause in error.cause


def test_a_file_whose_name_has_decomposed_accents_is_found(read):
    files = {unicodedata.normalize("NFD", "réseau.csv"): POLISH}
    assert len(read('links from "réseau.csv"', files).links.names) == 1
