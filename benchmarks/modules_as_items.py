"""Solves specs as they are and with their modules restated as items, and prints both as a Markdown table.

The two say the same, so their costs should differ by no more than repeats do. A spec must give its modules in one
line: `links { modules: [SIZE at PRICE, ...], module_cost_factor: FACTOR }`.
"""

import argparse
import re
import shutil
import sys
import tempfile
from pathlib import Path

from run import cells_of, measure

_MODULES = re.compile(r"links \{ modules: \[(.+)\], module_cost_factor: (.+) \}")


def restated(text: str) -> str:
    def items(line: re.Match[str]) -> str:
        modules = (module.split(" at ") for module in line[1].split(", "))
        return "\n".join(
            f"item kind{number} for links {{ size: {size}, cost: ({price}) * ({line[2]}) }}"
            for number, (size, price) in enumerate(modules, 1)
        )

    text, lines = _MODULES.subn(items, text)
    if lines != 1:
        sys.exit("a spec must give its modules in one line; --help shows it")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", type=Path, nargs="+", help="each in the folder that has its tables")
    parser.add_argument("--time-limit", type=float, default=60.0)
    arguments = parser.parse_args()
    run = {"set": "", "method": "auto", "solver": "highs", "seed": 0, "threads": 2}
    run["time_limit"] = arguments.time_limit
    print("| Spec | Modules | Gap | Items | Gap | Difference |\n|---|--:|--:|--:|--:|--:|", flush=True)
    for spec in arguments.specs:
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(spec.parent, Path(scratch, "specs"), copy_function=shutil.copyfile)
            folder.chmod(0o700)
            (folder / "items.nd").write_text(restated(spec.read_text(encoding="utf-8")), encoding="utf-8")
            modules, items = (measure(folder, {**run, "spec": name}) for name in (spec.name, "items.nd"))
        for result in (modules, items):
            if result["fault"] or result["objective"] is None:
                sys.exit(f"{spec}: {result['fault'] or 'no design'}")
        cells = [*cells_of(modules, "objective", "gap"), *cells_of(items, "objective", "gap")]
        difference = items["objective"] / modules["objective"] - 1
        print(f"| {spec.stem} | {' | '.join(cells)} | {difference:+.2%} |", flush=True)


if __name__ == "__main__":
    main()
