import pytest


def marked(error):
    return error.place.text[error.place.column - 1 :][: error.place.width]


@pytest.mark.parametrize(
    ("text", "line", "spot", "cause"),
    [
        ("lnk A -- B", 1, "lnk", "did you mean 'link'?"),
        ("linkage -- B", 1, "linkage", "cannot start with 'linkage'"),
        ("links where km order { x: 1 }", 1, "order", "expected '{'"),
        ("link New York -- B", 1, "York", "needs double quotes"),
        ("link A-1 -- B", 1, "-", "needs double quotes"),
        ("link A --", 1, "", "expected a name, but found the end of the line"),
        ("link A -- B\n{ capacity: 1 }", 2, "{", "opens on the line of its statement"),
        ("link A -- B { capacity = 1 }", 1, "=", "expected ':'"),
        ("link A -- B { capacity: 1,250 }", 1, "250", "no commas"),
        ("link A -- B { capacity: 2 ** 3 }", 1, "*", "written with ^"),
        ("link A -- B { capacity: 2 + }", 1, "}", "expected a value"),
        ("link A -- B { capacity: 2\nlink B -- C { capacity: 3 }", 1, "{", "no closing '}'"),
        ("param x = [1,\n2\nlink A -- B", 1, "[", "no closing ']'"),
        ("link A -- B // fibre", 1, "/", "starts with #"),
        ('link "A -- B', 1, '"', 'no closing "'),
        ("link “A” -- B", 1, "“", "straight double quotes"),
        ("links where km = 3 { x: 1 }", 1, "=", "did you mean '=='?"),
        ("links where 1 < km <= 3 { x: 1 }", 1, "<=", "with 'and'"),
        ("demand A -- B", 1, "--", "'->'"),
        ("scenario a { param x = 1 }", 1, "param", "holds only updates"),
        ("routing single_path { paths: 3 }", 1, "}", "expected 'shortest'"),
        ("minimize cost", 1, "cost", "did you mean 'expected cost'?"),
        ("periods 2\nperiods 3", 2, "periods", "already stated on line 1"),
        ("link A -- B { capacity: 1 + 3 / (t - 0) }", 1, "3 / (t - 0)", "division by zero"),
        ("link A -- B { capacity: 2 * (1 < 2) }", 1, "(1 < 2)", "must be a number, but is true"),
        ("link A -- B { capacity: 1 + sqrt(-1) }", 1, "sqrt(-1)", "not defined"),
        ("link A -- B { capacity: 1 + source.size }", 1, "source.size", "not set on node A"),
        ("link A -- B { capacity: 1e31 }", 1, "1e31", "limit"),
    ],
)
def test_a_mistake_is_marked_and_explained(refusal, text, line, spot, cause):
    error = refusal(text)
    assert (error.place.line, marked(error)) == (line, spot)
    assert cause in error.cause


def test_keywords_may_be_names(read):
    problem = read("""
        link link -- node { at: 1, by: 2, cost: at + by, capacity: cost }
        link via: node -- path
        demand demand: link -> path { volume: 1 }
        path link, node, path
        scenario probability probability 1
        routing single_path { paths: listed }
    """)
    assert problem.nodes.names == ("link", "node", "path")
    assert problem.links.names == ("link--node", "via")
    assert problem.links.capacity.tolist() == [[3, 0]]
    assert (problem.scenarios, len(problem.paths)) == (("probability",), 1)


def test_names_in_any_script_and_numbers_with_or_without_quotes(read):
    problem = read('link 東京 -- दिल्ली\nlink 7 -- "a \\"b\\" #c"\nlink "7" -- 007')
    assert problem.nodes.names == ("東京", "दिल्ली", "7", 'a "b" #c', "007")


def test_line_ends_separate_entries_but_not_inside_brackets(read):
    problem = read("""# Title
        link A -- B {  # comment
          capacity: (1 +
            2)

          modules: [10 at 1,  # small
                    40 at 3,
          ],
        }""")
    assert problem.links.capacity.tolist() == [[3]]
    assert problem.links.module_size.tolist() == [[10, 40]]
