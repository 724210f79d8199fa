"""What may import what: folders in layers, no circles, and a verifier that shares only definitions."""

import ast
from functools import cache

import networkx as nx
import pytest

from support.running import ROOT

LAYERS = [
    "base",
    "problem",
    "dsl",
    "plan",
    "compiler",
    "heuristics",
    "engine",
    "analysis",
    "reports",
    "generators",
    "ndc",
    "cli",
]


VERIFIER_MAY_IMPORT = {
    "base.arrays": {"Bools", "Floats", "Ints"},
    "base.jit.compiled": {"compiled"},
    "base.ragged": {"Ragged"},
    "problem.bands": {"Multiband"},
    "problem.failures": {"Survival"},
    "problem.network": {"Paths"},
    "problem.problem": {"INTACT", "Problem", "Situation"},
    "problem.rules": {"ALL_PERIODS", "Rule"},
    "problem.routing": None,
    "problem.transforms.units": {"Units"},
    "plan.cost": {"Cost", "cost_of"},
    "plan.plan": {"BATCH_ENTRIES", "Design", "Plan", "Routing", "stored_in_batches"},
    "plan.trees": None,
    "plan.tree_walks": set(),
    "plan.rule_values": {"built_part"},
    "plan.tolerances": None,
}
"""The definitions of a problem, a plan and its cost. None allows all of a module's names."""
VERIFIER_OFFERS = {
    "plan.verify.verifier": {"Verdict", "verify", "violations_of_design", "violations_of_routing"},
    "plan.verify.cheapest": {"expensive_routings", "shortest_path_cost"},
}


@cache
def sources():
    """The syntax tree of each module, by its path without `.py` and with dots: `plan.verify.loads`, `ndc.__init__`."""
    paths = (path for folder in LAYERS for path in sorted((ROOT / folder).rglob("*.py")))
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
        for path in paths
    }


def source_of(imported):
    """The module that `ndc.…` stands for, or None if that is a name inside one."""
    rest = imported.removeprefix("ndc")
    candidates = rest[1:], f"{rest[1:]}.__init__", f"ndc{rest}", f"ndc{rest}.__init__"
    return next((each for each in candidates if each in sources()), None)


@cache
def imports():
    """Triples of a module, one that it imports, and the name that it takes. Also in functions, and for types."""
    found = set()
    for module, tree in sources().items():
        for node in ast.walk(tree):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                assert not getattr(node, "level", 0), f"{module} has a relative import"
                whole = alias.name if isinstance(node, ast.Import) else f"{node.module}.{alias.name}"
                if whole.split(".")[0] == "ndc":
                    submodule = source_of(whole)
                    found.add((module, submodule or source_of(node.module), "*" if submodule else alias.name))
    return sorted(found)


def folder_of(module):
    return module.split(".")[0]


def is_verifier(module):
    return module.startswith("plan.verify.")


@pytest.mark.parametrize("folder", LAYERS)
def test_a_folder_imports_only_those_before_it(folder):
    allowed = LAYERS[: LAYERS.index(folder) + 1]
    assert any(folder_of(module) == folder for module in sources())
    assert [(a, b) for a, b, _ in imports() if folder_of(a) == folder and folder_of(b) not in allowed] == []


@pytest.mark.parametrize("folder", LAYERS)
def test_no_imports_go_in_a_circle_between_modules_or_subfolders(folder):
    """An import counts between the two entries of the listing in which the modules' paths part."""
    graph = nx.DiGraph()
    for module, imported, _ in imports():
        if folder_of(module) == folder == folder_of(imported) and module != imported:
            first, second = module.split("."), imported.split(".")
            depth = next(at for at, pair in enumerate(zip(first, second), 1) if pair[0] != pair[1])
            graph.add_edge(".".join(first[:depth]), ".".join(second[:depth]))
    assert [sorted(circle) for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []


def test_the_verifier_imports_only_definitions():
    def is_allowed(module, name):
        names = VERIFIER_MAY_IMPORT.get(module, ())
        return is_verifier(module) or names is None or name in names

    assert [(a, b, name) for a, b, name in imports() if is_verifier(a) and not is_allowed(b, name)] == []
    shared = [module for module in VERIFIER_MAY_IMPORT if folder_of(module) == "plan"]
    assert [
        (a, b) for a, b, _ in imports() if a in shared and folder_of(b) == "plan" and b not in shared
    ] == []


def test_the_verifier_asks_nothing_of_the_uncertainty_that_others_ask():
    from ndc.problem.bands import Multiband

    data = {*Multiband.declarations, "declarations", "trait"}
    computed = {name for name in dir(Multiband) if name not in data and not name.startswith("__")}
    asked = [
        (module, node.attr)
        for module in filter(is_verifier, sources())
        for node in ast.walk(sources()[module])
        if isinstance(node, ast.Attribute)
        and node.attr in computed | {"highest_volume"}
        and (node.attr == "highest_volume" or ast.unparse(node.value).endswith(("uncertainty", "bands")))
    ]
    assert asked == []


def test_nothing_imports_the_verifiers_internals():
    outside = [(a, b, name) for a, b, name in imports() if is_verifier(b) and not is_verifier(a)]
    assert [(a, b, name) for a, b, name in outside if name not in VERIFIER_OFFERS.get(b, ())] == []


def test_only_code_about_bands_imports_their_types():
    assert {module for module, imported, _ in imports() if imported == "problem.bands"} <= {
        *("dsl.lower.bands", "plan.verify.worst_case"),
        *("analysis.bands", "analysis.planner"),
        "heuristics.ecmp.profiles",
    }


def test_no_code_compares_a_routing_rule_with_a_name():
    """A rule is never equal to a text, so such a test would silently be false."""
    names = {"splittable", "single_path", "next_hop", "ecmp"}
    comparisons = [
        (module, ast.unparse(node))
        for module, tree in sources().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        and ("routing" in ast.unparse(node.left) or "rule" in ast.unparse(node.left))
        and any(isinstance(each, ast.Constant) and each.value in names for each in ast.walk(node))
    ]
    assert comparisons == []
