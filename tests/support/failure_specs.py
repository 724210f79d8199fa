"""Random problems of six nodes with every kind of failure, and with bands of every kind."""

import ndc

BANDS = (
    "",
    "band +50% { at_most: 1 }",
    "band -30% { at_least: 70% * n }\nband +10% { at_most: 1 }\nband +40% { at_most: 1 }",
    "band by burst { at_most: 2 }\nband by 3 + burst ^ 2 { at_most: 1 }",
)


def random_problem(rng, routing):
    pairs = ["AB", "BC", "CD", "DE", "EA", *rng.sample(["AB", "AC", "BD", "CE", "AD"], 2), "EF"]
    lines = ["periods 2"]
    for number, (source, target) in enumerate(pairs):
        arrow = rng.choice(["--", "<->", "->"] if number in (5, 6) else ["--", "<->"])
        lines.append(
            f"link L{number}: {source} {arrow} {target} {{ km: {rng.randint(1, 3)}, capacity: 1000 }}"
        )
    for number in range(4):
        volume = f"{[rng.randint(0, 9), rng.randint(1, 9)]}[t]"
        ends = " -> ".join(rng.sample("ABCDEF", 2))
        lines.append(f"demand D{number}: {ends} {{ volume: {volume}, burst: {rng.randint(0, 3)} }}")
    bands = rng.choice(BANDS)
    lines += [f"uncertainty multiband {{\n{bands}\n}}"] * bool(bands)
    lines += [
        f"routing {routing}" + " { metric: km / 10, reverse: (1 + t) / 10 }" * (routing == "ecmp"),
        "survive any link { drop_cut_off: true, utilization: 1 - km / 10 }",
        "survive any node { drop_cut_off: true, carry: 1 - burst / 3 }",
        'survive any 2 links where km < 2 or name == "L0" or name == "L7" { drop_cut_off: true, carry: 80% }',
    ]
    return ndc.loads("\n".join(lines))
