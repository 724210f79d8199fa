"""All methods. `auto` gives the searches their first turns in this order, and likewise the bounds."""

from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.heuristics.catalogue import bounds, papers, searches, supplies
from ndc.heuristics.method import Method

METHODS = {method.name: method for group in (supplies, searches, bounds, papers) for method in group.METHODS}


def find_method(name: str) -> Method:
    if name not in METHODS:
        hint = did_you_mean(name, ["auto", *METHODS]) or "; 'ndc methods' lists them"
        raise NdcError(f"there is no method '{name}'{hint}")
    return METHODS[name]
