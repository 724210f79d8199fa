"""Plans on the past by several rules, and replays what came next.

The history is cut into equal blocks. Each of the last ones is a test, and its plans know only the blocks
before it. Hindsight enters in one place: `equal_overloads` gives each rule, alike, its cheapest setting that
keeps a test's overloads within a rate.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ndc.analysis.bands import filled
from ndc.analysis.fit import check_share
from ndc.analysis.history import read_history
from ndc.analysis.measured_spec import MeasuredSpec
from ndc.analysis.network_fit import PARTS, Tuning
from ndc.analysis.planner import Planner
from ndc.analysis.planning_rules import CALIBRATED, PlanningRule, planning_rules
from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing, warning
from ndc.base.wording import counted
from ndc.dsl.reading import Request
from ndc.engine.settings import Settings
from ndc.plan.records import Record

RATES = (0.05, 0.01, 0.001)
_FIRST_BLOCKS = 2
"""The history is cut into equal blocks of time. The first split plans on this many of them."""
_BISECTIONS = 6
"""The bisection steps between two settings of a rule. They find its cost to within half a percent."""


@dataclass(frozen=True, repr=False)
class Backtest:
    """Planning rules tried on unseen traffic: `warnings`, and these lists of records.

    - `splits`: `split`, and the `from`, `to` and `matrices` of its `past_` and its `test_`.
    - `plans`: `plan`, its `kind` (fit, operators or other), and the `meaning` of its setting.
    - `results`: `split`, `plan`, `setting`, `cost` and `overloaded`, a share of the test's matrices.
    - `curves`: `plan`, `setting`, `cost` and `overloaded`, as means over the splits.
    - `equal_overloads`: like `results`, with the `rate` that the setting was chosen for, in hindsight.
    - `comparison`: `plan`, `rate`, its mean `cost` there, and its `saving` on the operators' `best_rule`.

    If the spec `is_discounted`, the costs are present values.
    """

    splits: list[Record]
    plans: list[Record]
    results: list[Record]
    curves: list[Record]
    equal_overloads: list[Record]
    comparison: list[Record]
    warnings: tuple[str, ...]
    inputs: tuple[Path, ...]
    is_discounted: bool = False

    def __repr__(self) -> str:
        return f"<Backtest: {counted(len(self.plans), 'plan')} in {counted(len(self.splits), 'split')}>"

    @property
    def tables(self) -> dict[str, list[Record]]:
        return {name: value for name, value in vars(self).items() if isinstance(value, list)}


class _Point(NamedTuple):
    setting: float
    cost: float
    overloaded: float


def backtest(
    spec: Request,
    history: Any,
    *,
    plans: Sequence[str] = (),
    splits: int = 4,
    rates: Sequence[float] = RATES,
    searches: int = 1,
    settings: Settings | None = None,
    tuning: Tuning | None = None,
    progress: Callable[[float], object] = lambda share: None,
    warn: Callable[[Sequence[str]], object] = lambda warnings: None,
) -> Backtest:
    """Runs the backtest. `history` is what `read_history` takes, and `plans` names the rules to try (by default all).

    Each rule gets `searches` solves in each split, under `settings`. `progress` is told the share that is done.
    `warn` is shown the warnings about the input before any work.
    """
    for rate in rates:
        check_share("an overload rate", rate)
    if min(splits, searches) < 1:
        raise NdcError("a backtest needs at least one split, and one search for each rule")
    measured = read_history(history).in_time_order()
    count, blocks = len(measured.times), splits + _FIRST_BLOCKS
    if count < (least := max(blocks, -(-PARTS * blocks // _FIRST_BLOCKS))):
        raise NdcError(f"the history is too short: {splits} splits take {least} matrices, and it has {count}")
    target = MeasuredSpec.read(spec, measured.pairs)
    measured = measured.in_unit(target.original.traffic_unit)
    warnings = [*measured.warnings, *target.warnings]
    warn(tuple(warnings))

    cuts, results, equal = [], [], []
    for split in range(1, splits + 1):
        first, last = ((split + _FIRST_BLOCKS + end) * count // blocks for end in (-1, 0))
        cuts.append(
            {
                "split": split,
                **_span("past", measured.times[:first]),
                **_span("test", measured.times[first:last]),
            }
        )
        planner = Planner(
            target, measured.volume[:first], settings or Settings(time_limit=5), tuning or Tuning()
        )
        rules, test = (
            _chosen(planning_rules(planner.past), plans),
            filled(measured.volume[first:last], planner.mean),
        )
        for number, rule in enumerate(rules):
            progress((split - 1 + number / (len(rules) + 1)) / splits)
            _search(planner, rule, searches)
        # From here on no routing is added, so all rules have the same ones to choose from.
        for rule in rules:
            points = list(_curve(planner, rule, test))
            results += [{"split": split, "plan": rule.name, **point._asdict()} for point in points]
            for rate in rates if rule.name != CALIBRATED else ():
                if point := _cheapest_within(rate, points, planner, rule, test):
                    equal.append({"split": split, "plan": rule.name, "rate": rate, **point._asdict()})
        warnings += planner.warnings

    curves = _means(results, "setting", splits)
    if lacking := [
        rule.name for rule in rules if sum(row["plan"] == rule.name for row in curves) < len(rule.settings)
    ]:
        cause = f"no design was found for the more cautious settings of {listing(lacking)}; they are left out"
        warnings.append(warning(cause, Place(spec.source.name)))
    kinds = [{"plan": rule.name, "kind": rule.kind, "meaning": rule.meaning} for rule in rules]
    comparison = _compared(
        _means(equal, "rate", splits), {rule.name for rule in rules if rule.kind == "operators"}
    )
    inputs = *measured.inputs, *target.original.inputs
    tables = cuts, kinds, results, curves, equal, comparison
    return Backtest(*tables, tuple(dict.fromkeys(warnings)), inputs, bool(target.original.discount))


def _chosen(rules: list[PlanningRule], names: Sequence[str]) -> list[PlanningRule]:
    known = [rule.name for rule in rules]
    for name in set(names).difference(known):
        hint = did_you_mean(name, known) or f", but {listing(known, most=len(known))}"
        raise NdcError(f"there is no plan '{name}'{hint}")
    return [rule for rule in rules if rule.name in (names or known)]


def _span(name: str, times: Sequence[str]) -> Record:
    return {f"{name}_from": times[0], f"{name}_to": times[-1], f"{name}_matrices": len(times)}


def _search(planner: Planner, rule: PlanningRule, searches: int) -> None:
    """Solves for routings at evenly spread settings, then at each setting that no known routing fits, until one fails."""
    if not planner.has_choices:
        return
    if rule.name != CALIBRATED:
        for position in np.unique(np.linspace(0, len(rule.settings) - 1, searches + 2)[1:-1].round()):
            planner.search(rule, rule.settings[int(position)])
    for setting in rule.settings:
        if planner.sized(rule, setting, verified=False) is None:
            planner.search(rule, setting)
            if planner.sized(rule, setting, verified=False) is None:
                return


def _curve(planner: Planner, rule: PlanningRule, test: Floats) -> Iterator[_Point]:
    for setting in rule.settings:
        if sized := planner.sized(rule, setting):
            yield _Point(setting, sized.cost, sized.overloaded(test))


def _cheapest_within(
    rate: float, points: list[_Point], planner: Planner, rule: PlanningRule, test: Floats
) -> _Point | None:
    best = min(
        (point for point in points if point.overloaded <= rate), key=lambda point: point.cost, default=None
    )
    if best is None or not rule.is_continuous:
        return best
    low = max((point.setting for point in points if point.setting < best.setting), default=0)
    high = best.setting
    for _ in range(_BISECTIONS):
        sized = planner.sized(rule, middle := (low + high) / 2, verified=False)
        low, high = (low, middle) if sized and sized.overloaded(test) <= rate else (middle, high)
    sized = planner.sized(rule, high)
    if sized is None or sized.cost >= best.cost or sized.overloaded(test) > rate:
        return best
    return _Point(high, sized.cost, sized.overloaded(test))


def _means(records: list[Record], key: str, splits: int) -> list[Record]:
    """The mean cost and overloads over the splits, for each plan and value of `key` that every split has."""
    alike = defaultdict(list)
    for record in records:
        alike[record["plan"], record[key]].append(record)
    return [
        {
            "plan": plan,
            key: value,
            **{name: fmean(row[name] for row in rows) for name in ("cost", "overloaded")},
        }
        for (plan, value), rows in alike.items()
        if len(rows) == splits
    ]


def _compared(means: list[Record], operators: set[str]) -> list[Record]:
    comparison = []
    for record in means:
        rivals = [rival for rival in means if rival["plan"] in operators and rival["rate"] == record["rate"]]
        best = min(rivals, key=lambda rival: rival["cost"], default=None)
        saving = 1 - record["cost"] / best["cost"] if best and best["cost"] else None
        comparison.append({**record, "best_rule": best["plan"] if best else None, "saving": saving})
    return comparison
