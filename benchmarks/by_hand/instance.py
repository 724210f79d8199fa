"""The data of a multiband benchmark, read as someone would who writes the model by hand.

The growth, the discount and the bands are those that the multiband specs state.
"""

import csv
from collections import defaultdict
from pathlib import Path

DEVIATIONS = (-0.2, -0.1, 0.1, 0.2)


class Instance:
    def __init__(self, spec: Path, horizon: int) -> None:
        def table(name: str) -> list[dict[str, str]]:
            with spec.with_suffix(f".{name}.csv").open() as file:
                return list(csv.DictReader(file))

        self.periods = range(horizon)
        self.size = {row["name"]: float(row["size"]) for row in table("links")}
        self.price = {
            (row["name"], t): float(row["price"]) * 0.9**t for row in table("links") for t in self.periods
        }
        demands = [row for row in table("demands") if float(row["volume"]) > 0]
        self.volume = {
            (row["name"], t): float(row["volume"]) * 1.5 ** (t + 1) for row in demands for t in self.periods
        }
        self.paths: dict[str, list[int]] = {row["name"]: [] for row in demands}
        self.users: dict[str, dict[str, list[int]]] = {link: defaultdict(list) for link in self.size}
        """For each link, the demands that may use it, and their paths that do."""
        for path, row in enumerate(table("paths")):
            if row["demand"] in self.paths:
                self.paths[row["demand"]].append(path)
                for link in row["links"].split():
                    self.users[link][row["demand"]].append(path)
        self.profile = {link: _profile(len(users)) for link, users in self.users.items()}


def _profile(n: int) -> dict[int, int]:
    """How many of n demands fall in each band, in the worst case."""
    lowest, low = n // 20, n // 10
    highest = min(-(-n // 20), n - lowest - low)
    high = min(-(-n // 10), n - lowest - low - highest)
    return {band: count for band, count in enumerate((lowest, low, high, highest)) if count}
