"""All methods. A new family is a subfolder and a line here; the first that claims a problem leads `auto`."""

from ndc.dsl.diagnostics import NdcError, did_you_mean
from ndc.heuristics import general, multiband, next_hop, splittable, supplies
from ndc.heuristics.method import Method

FAMILIES = (supplies.FAMILY, next_hop.FAMILY, multiband.FAMILY, splittable.FAMILY, general.FAMILY)

METHODS = {method.name: method for family in FAMILIES[::-1] for method in family.methods}


def find_method(name: str) -> Method:
    if name not in METHODS:
        hint = did_you_mean(name, ["auto", *METHODS]) or "; 'ndc methods' lists them"
        raise NdcError(f"there is no method '{name}'{hint}")
    return METHODS[name]
