"""The network fit against the operators' rules, on the measured traffic of Abilene and GÉANT.

    python benchmarks/backtest.py --abilene DIR_OR_FILE... --geant DIR_OR_FILE... [--plots docs]

The matrices are SNDlib's, and the networks come from the topohub package. The fit's tuning is chosen on one
network, and reported on the other. Prints the tables of docs/backtest.md. Run `ndc warm-up` first, or
the short searches for routings are spent on compiling.
"""

import argparse
import itertools
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from ndc.analysis.backtest import RATES, Backtest, backtest
from ndc.analysis.history import read_history
from ndc.analysis.network_fit import Tuning
from ndc.analysis.planning_rules import CALIBRATED, FIT
from ndc.arguments import spec_of
from ndc.base.outputs import Guard, OutputFile
from ndc.engine.settings import Settings
from ndc.reports.backtest_plot import plot_backtest

_NAMES = {"abilene": "Abilene", "geant": "GÉANT"}
_SPEC = """param size = 10
param choices = 1
import "topohub:sndlib/NETWORK" { kind: bidirected }
links { modules: [size at km * size / 100] }
routing single_path { paths: choices shortest by km }
"""
_REVERSED = "shortest paths, modules of 10, time reversed"
_MODELS = {
    "shortest paths, modules of 10": {},
    _REVERSED: {},
    "shortest paths, modules of 100": {"size": 100},
    "3 paths, modules of 10": {"choices": 3},
}
_SEARCHED = FIT, CALIBRATED, "demand peak", "link peak", "link 95th percentile", "link mean + deviations"
"""The plans that are tried where each needs a search of its own."""
_TUNINGS = [Tuning(*values) for values in itertools.product((0.9, 0.95, 0.98), (1, 2, 4, 8))]


def main() -> None:
    arguments = _arguments()
    histories = {network: read_history(getattr(arguments, network)) for network in _NAMES}
    settings = Settings(time_limit=arguments.time_limit, gap=0.005, threads=1)
    with tempfile.TemporaryDirectory() as folder:

        def run(network: str, tuning: Tuning, model: str, plans: tuple[str, ...] = ()) -> Backtest:
            (spec := Path(folder, f"{network}.nd")).write_text(_SPEC.replace("NETWORK", network))
            history, params = histories[network], _MODELS[model]
            if model == _REVERSED:
                history = replace(history, times=tuple(map(str, range(len(history.times), 0, -1))))
            return backtest(spec_of(spec, params), history, plans=plans, settings=settings, tuning=tuning)

        first, best = next(iter(_MODELS)), {}
        for network, name in _NAMES.items():
            costs = {tuning: _mean_cost(run(network, tuning, first, (FIT,))) for tuning in _TUNINGS}
            best[network] = min(costs, key=costs.__getitem__)
            spread = max(costs.values()) / min(costs.values()) - 1
            print(
                f"Best on {name}: {best[network]}. The worst of {len(costs)} costs {spread:.1%} more.",
                flush=True,
            )
        for model in (list(_MODELS)[number - 1] for number in arguments.models):
            for network, other in itertools.permutations(_NAMES):
                result = run(network, best[other], model, _SEARCHED if "choices" in _MODELS[model] else ())
                _print(f"{_NAMES[network]}, {model}", result)
                if arguments.plots and model == first:
                    plot = OutputFile(arguments.plots / f"backtest-{network}.svg", Guard(force=True))
                    plot_backtest(plot, _NAMES[network], result)


def _mean_cost(result: Backtest) -> float:
    assert len(result.comparison) == len(RATES)
    return fmean(row["cost"] for row in result.comparison)


def _print(title: str, result: Backtest) -> None:
    cells = {(row["plan"], row["rate"]): row for row in result.comparison}
    print(
        f"\n### {title}\n\n| Plan | {' | '.join(f'At {100 * rate:g}%' for rate in RATES)} |\n|---|{'--:|' * len(RATES)}"
    )
    for plan in (row["plan"] for row in result.plans if row["plan"] != CALIBRATED):
        own = [cells.get((plan, rate)) for rate in RATES]
        texts = [f"{cell['cost']:,.0f} ({0 - cell['saving']:+.0%})" if cell else "-" for cell in own]
        print(f"| {plan} | {' | '.join(texts)} |")
    # A harder test: the operators' rule may be another in each split.
    operators = {row["plan"] for row in result.plans if row["kind"] == "operators"}
    savings = []
    for split, rate in itertools.product(result.splits, RATES):
        costs = {
            row["plan"]: row["cost"]
            for row in result.equal_overloads
            if (row["split"], row["rate"]) == (split["split"], rate)
        }
        savings.append(1 - costs[FIT] / min(costs[plan] for plan in operators & costs.keys()))
    print(f"\nSaving on the best operators' rule: {fmean(cells[FIT, rate]['saving'] for rate in RATES):.1%}.")
    wins = f"cheaper in {sum(saving > 0 for saving in savings)} of {len(savings)}"
    print(
        f"On the best of each split and rate: {fmean(savings):.1%}, from {min(savings):.1%} to {max(savings):.1%}; {wins}."
    )
    for row in (row for row in result.curves if row["plan"] == CALIBRATED):
        own = [
            each for each in result.results if (each["plan"], each["setting"]) == (CALIBRATED, row["setting"])
        ]
        by_split = ", ".join(f"{each['overloaded']:.1%}" for each in own)
        print(
            f"Calibrated to {100 * row['setting']:g}%: cost {row['cost']:,.0f}, "
            f"{row['overloaded']:.1%} overloaded ({by_split})."
        )
    print(*result.warnings, sep="\n", flush=True)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for network in _NAMES:
        parser.add_argument(f"--{network}", type=Path, nargs="+", required=True, help="its history")
    parser.add_argument("--plots", type=Path, help="a folder for the curves")
    numbers = range(1, len(_MODELS) + 1)
    parser.add_argument(
        "--models", type=int, nargs="+", choices=numbers, default=numbers, help="; ".join(_MODELS)
    )
    parser.add_argument("--time-limit", type=float, default=20.0, help="for each solve")
    return parser.parse_args()


if __name__ == "__main__":
    main()
