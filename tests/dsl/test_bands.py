import pytest


def spec(bands, demand_count=3):
    demands = "".join(f"demand D{k}: A -> B {{ volume: 10, peak: 1{k} }}\n" for k in range(demand_count))
    return f"link A -- B\n{demands}uncertainty multiband {{ {bands} }}"


def test_deviations_are_shares_or_amounts(read):
    uncertainty = read(spec("band -10%, band 0%, band by peak - volume")).uncertainty
    assert uncertainty.deviation[0, 0].tolist() == [[-1, 0, 0], [-1, 0, 1], [-1, 0, 2]]
    assert uncertainty.sign.tolist() == [-1, 0, 1]
    assert uncertainty.counts.at_most.ravel().tolist() == [3, 3, 3]


@pytest.mark.parametrize(
    ("bands", "n", "at_least", "at_most"),
    [
        ("band 1% { at_least: 50% * n, at_most: 50% * n }", 3, [1], [2]),
        ("band 1% { at_least: 28% * n, at_most: 28% * n }", 25, [7], [7]),
        ("band 1% { at_most: 10% * 30 }", 5, [0], [3]),
        ("band -1% { at_least: 2 }, band 1% { at_least: 2 }", 3, [1, 2], [3, 3]),
    ],
)
def test_counts(read, bands, n, at_least, at_most):
    counts = read(spec(bands, n)).uncertainty.counts
    assert (counts.at_least.ravel().tolist(), counts.at_most.ravel().tolist()) == (at_least, at_most)


def test_n_counts_demands_with_a_volume_and_a_path_in_that_direction(read):
    problem = read("""
        periods 2
        link A <-> B
        link B -- C
        demand A -> C { volume: 1 }
        demand A -> B { volume: t }
        demand C -> B { volume: 1 }
        routing single_path { paths: 1 shortest }
        uncertainty multiband { band 10% }
    """)
    assert problem.uncertainty.counts.at_most[0, :, :, 0].tolist() == [[1, 0, 2], [2, 0, 2]]


@pytest.mark.parametrize(
    ("bands", "cause"),
    [
        ("band 20%, band 10%", "rising order"),
        ("band by peak - 11", "negative for demand D0"),
        ("band -110%", "below 0"),
        ("band 1% { at_most: 0.2 }", "20% * n"),
        ("band 1% { at_most: 100% }", "100% * n"),
        ("band 1% { at_least: 2, at_most: 1 }", "above at_most"),
        ("band 1% { atmost: 1 }", "did you mean 'at_most'?"),
    ],
)
def test_refusal(refusal, bands, cause):
    assert cause in refusal(spec(bands)).cause
