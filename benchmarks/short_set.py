"""Eight runs that need no outside files, as a Markdown table. Run `ndc warm-up` first; `make benchmark` does.

The specs come from `ndc generate` and the topohub package. Three mix features, and the last two are large.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from run import cells_of, measure

BACKBONE = Path(__file__).parent.parent / "specs" / "backbone.nd"


class Case(NamedTuple):
    title: str
    generate: str
    """The arguments of `ndc generate`. Without any, the spec is specs/backbone.nd."""
    added: str = ""


CASES = (
    Case("germany50: bands, single paths, 5 periods", "multiband --network topohub:sndlib/germany50"),
    Case("100 random nodes: supplies in 10 scenarios", "geometric --nodes 100 --seed 1"),
    Case("polska: next hops, congestion, 5 periods", "next-hop --network topohub:sndlib/polska"),
    Case("nobel-germany: bands, link failures, a budget, 4 periods", ""),
    Case(
        "polska: bands, single paths, link failures, a budget, 3 periods",
        "multiband --network topohub:sndlib/polska --periods 3 --paths 8",
        "survive any link\nrequire spend <= 12000 where t > 0\n",
    ),
    Case(
        "50 random nodes: supplies in 5 scenarios, link failures",
        "geometric --nodes 50 --scenarios 5 --radius 2.5 --seed 1",
        "survive any link\n",
    ),
    Case("a backbone of 200 nodes: a full matrix, link failures", "backbone --nodes 200"),
    Case(
        "a backbone of 400 nodes: a full matrix, bands, single paths, 3 periods",
        "backbone --nodes 400 --survive none --deviation 0.25 --routing single_path --periods 3",
    ),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=20.0)
    parser.add_argument("--threads", type=int, default=2)
    settings = {"set": "", "method": "auto", "solver": "highs", "seed": 0, **vars(parser.parse_args())}
    print("| Spec | Cost | Bound | Gap | First design | Time |\n|---|--:|--:|--:|--:|--:|", flush=True)
    faults = []
    for case in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            spec = _make(case, Path(scratch))
            result = measure(spec.parent, {**settings, "spec": spec.name})
        cells = cells_of(result, "objective", "bound", "gap", "first_design", "wall")
        print(f"| {' | '.join([case.title, *cells])} |", flush=True)
        if result["fault"] or result["objective"] is None:
            faults.append(f"{case.title}: {result['fault'] or 'no design (' + result['status'] + ')'}")
    sys.exit("\n".join(faults) or None)


def _make(case: Case, folder: Path) -> Path:
    if not case.generate:
        return BACKBONE
    spec = folder / "spec.nd"
    command = [sys.executable, "-m", "ndc", "generate", *case.generate.split(), "-o", str(spec)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with spec.open("a", encoding="utf-8") as file:
        file.write(case.added)
    return spec


if __name__ == "__main__":
    main()
