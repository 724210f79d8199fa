"""The method `cutset` of Álvarez-Miranda et al. (2012): exact, on capacity variables alone."""

from ndc.heuristics.bounds.supplies.cut_sets import CutSetProgram
from ndc.heuristics.search import Search


def run(search: Search) -> None:
    CutSetProgram(search, *(search.options[name] for name in ("zero_half", "nested", "repair"))).solve()
