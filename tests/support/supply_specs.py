"""Seeded specs with only supplies, too large to enumerate but quick for the compact MILP."""

import random
from functools import cache

import ndc
from support.running import run_method

VARIANTS = ("plain", "whole", "fractional", "types", "periods", "tree", "forest")
ADDITIONS = {
    "unit costs": 'links { unit_cost: if source == "1" or target == "4" then 9 else 2 }',
    "fixed charges": "links { modules: [], capacity: unlimited, open_cost: 30, unit_cost: 3 }",
    "opening": "links { open_cost: 12, keep_cost: 3, unit_cost: 1 }",
    "headroom": 'require load <= (if source == "2" then 40% else 75%) * installed for links',
    "even headroom": "require load <= 50% * installed for links",
    "carry": """survive any link where source == "3" or source == "5" {
        carry: 50%, utilization: if target == "1" then 40% else 80% }""",
    "nothing carried": 'survive any link where source == "3" { carry: 0% }',
    "group": """links where source == "2" { duct: 1 }
        link spare: 2 -- 4 { modules: [1 at 9], duct: 2 }
        survive any group by duct""",
    "node": """link hub -- 0 { modules: [1 at 1] }
        link hub -- 3 { modules: [1 at 1] }
        survive any node where name == "hub" { carry: 60% }""",
    "risk": "links { unit_cost: 8 }\nminimize worst cost",
    "congestion": "function f = slopes by load { 0: 1, 1: 12 }\nlinks { load_cost: f }",
    "discount": "function f = slopes by load { 0: 12, 1: 1 }\nlinks { load_cost: f }",
}
"""Statements to add to a variant."""


def supply_spec(seed, variant, nodes=8):
    rng = random.Random(f"{seed} {variant}")
    is_varied = variant in ("whole", "fractional", "types", "periods")
    lines = [f"periods {3 if variant == 'periods' else 1}"]
    ring = [(node, (node + 1) % nodes) for node in range(nodes)]
    for number, (source, target) in enumerate(ring + [rng.sample(range(nodes), 2) for _ in range(nodes)]):
        sizes = {"fractional": [rng.choice([0.7, 2.5])], "types": [1, 4], "periods": [rng.choice([1, 2])]}
        modules = ", ".join(
            f"{size} at {rng.randint(5, 20) * size**0.7:.2f}" for size in sizes.get(variant, [1])
        )
        attributes, arrow = [f"modules: [{modules}]", "module_cost_factor: [1, 0.7, 0.8][t]"], "--"
        if is_varied:
            attributes.append(f"capacity: {rng.choice([0, 0, 0, 1, 2])}")
        if is_varied and number >= nodes:
            arrow = rng.choice(["--", "->", "<->"])
            attributes += [f"max_modules: {rng.choice([1, 'unlimited'])}"]
        if variant in ("tree", "forest") and rng.random() < 0.3:
            attributes += [f"open_cost: {rng.randint(1, 5)}", f"always_open: {rng.choice(['true', 'false'])}"]
        lines.append(f"link L{number}: {source} {arrow} {target} {{ {', '.join(attributes)} }}")
    for scenario in range(4):
        if variant in ("tree", "forest"):
            terminals = [0, rng.randrange(1, nodes)] if variant == "tree" else rng.sample(range(nodes), 2)
        else:
            terminals = rng.sample(range(nodes), 2 * rng.randint(2, nodes // 2))
        lines.append(f"scenario s{scenario} {{")
        for source, sink in zip(terminals[::2], terminals[1::2]):
            amount = rng.choice([0.3, 1.1, 2.4] if variant == "fractional" else [1, 2, 3]) if is_varied else 1
            growth = f"{amount} * [1, {rng.randint(0, 2)}, 2][t]"
            lines += [f"node {source} {{ supply: {growth} }}", f"node {sink} {{ supply: -{growth} }}"]
        lines += [f"link L{rng.randrange(nodes, 2 * nodes)} {{ failed: true }}"] * (
            is_varied and scenario == 0
        ) + ["}"]
    return "\n".join(lines) + "\n"


@cache
def solved_spec(seed, variant, nodes=8, addition=None):
    """The problem, and the optimum of its compact MILP."""
    problem = ndc.loads(supply_spec(seed, variant, nodes) + ADDITIONS.get(addition, ""))
    search = run_method(problem, "mip", cuts=False)
    assert search.bound >= search.objective * (1 - 1e-6)
    return problem, search.objective
