"""A spec that is too hard to be solved while a test waits."""

import random


def hard_spec(side=5, periods=3, seed=0):
    rng, nodes = random.Random(seed), range(side * side)
    lines = [f"periods {periods}"]
    for node in nodes:
        for step in (1, side):
            if node + step in nodes and (step == side or (node + 1) % side):
                lines.append(f"link {node} -- {node + step} {{ km: {rng.uniform(10, 30):.3f} }}")
    lines += [
        f"demand {a} -> {b} {{ volume: {rng.randint(1, 30)} * 1.3 ^ t }}"
        for a in nodes
        for b in nodes
        if a < b
    ]
    lines += ["links { modules: [200 at km * 0.9 ^ t] }", "routing single_path { paths: 4 shortest by km }"]
    return "\n".join([*lines, "uncertainty multiband { band +20% { at_most: 10% * n } }", ""])
