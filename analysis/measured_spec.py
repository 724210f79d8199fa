"""A spec with measured volumes in place of its own, and with its growth kept.

A table that is read last replaces the volumes of every period and scenario. So the statements that derive
a volume from a volume are repeated after it, in their own words, which keeps their params alive. What
variation they don't explain, such as a table by period, is repeated as factors.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ndc.analysis.history.matrices import Pair, pair_name
from ndc.base.arrays import Floats, Ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing, warning
from ndc.base.text import Source
from ndc.dsl.evaluate.entities import DEFAULTS
from ndc.dsl.reading import Request, refuse_doubts
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.parser import parse_spec, quoted
from ndc.problem.problem import Problem

_MEASURED = "samples > 0"
"""The condition that selects the demands of the history, and not the spec's others."""


@dataclass(frozen=True, eq=False)
class MeasuredSpec:
    request: Request
    """What to read, with the spec's own bands blanked out."""
    spec: syntax.Spec
    """The syntax tree of that text."""
    pairs: tuple[Pair, ...]
    own_bands: Place | None
    unused: tuple[str, ...]
    """An `unused` statement for each word that only those bands read."""

    @staticmethod
    def read(request: Request, pairs: tuple[Pair, ...], table: Path | None = None) -> "MeasuredSpec":
        """Reads a spec for these measured pairs. It may already name `table`, though that is yet to be written."""
        source = request.source
        spec, lines = parse_spec(source), list(source.lines)
        ends = [statement.place.line - 1 for statement in spec.statements[1:]] + [len(lines)]
        awaits_table = False
        for statement, end in zip(spec.statements, ends):
            is_awaited = (
                isinstance(statement, syntax.FromFile)
                and statement.file.form == "string"
                and table is not None
                and not table.exists()
                and (request.folder / statement.file.literal).resolve() == table.resolve()
            )
            awaits_table |= is_awaited
            if is_awaited or isinstance(statement, syntax.Uncertainty):
                lines[statement.place.line - 1 : end] = [""] * (end - statement.place.line + 1)
        bands = spec.only(syntax.Uncertainty)
        blanked = replace(source, text="\n".join(lines))
        rest = parse_spec(blanked) if bands or awaits_table else spec
        band_words = spec.words_read - rest.words_read - DEFAULTS["demand"].keys() - DEFAULTS["link"].keys()
        unused = tuple(f"unused {word}" for word in sorted(band_words))
        measured = MeasuredSpec(
            request._replace(source=blanked), rest, pairs, bands.place if bands else None, unused
        )
        # A spec that awaits its table is not whole yet, so its doubts may be groundless.
        if not awaits_table:
            measured._refuse_doubts()
        return measured

    def _refuse_doubts(self) -> None:
        """Raises those doubts about the spec that remain once it has the measured demands."""
        if doubts := self._as_written[1]:
            remaining = set(map(str, self._with_measured_demands[1]))
            refuse_doubts(
                [
                    doubt
                    for doubt in doubts
                    if str(doubt) in remaining and not (doubt.place and doubt.place.text in self.unused)
                ]
            )

    @cached_property
    def _as_written(self) -> tuple[Problem, list[NdcError]]:
        return self._read(self.unused)

    @cached_property
    def _with_measured_demands(self) -> tuple[Problem, list[NdcError]]:
        return self._read([*self.unused, *self.around(self._declarations(np.ones(len(self.pairs))), [])])

    @property
    def source(self) -> Source:
        return self.request.source

    @cached_property
    def original(self) -> Problem:
        """The spec with its own volumes, and without bands."""
        problem = self._as_written[0]
        nodes = set(problem.nodes.names)
        if unknown := [
            name for name in dict.fromkeys(n for pair in self.pairs for n in pair) if name not in nodes
        ]:
            names = listing(f"'{name}'" for name in unknown)
            cause = (
                f"the history has traffic at {names}, which is no node here{did_you_mean(unknown[0], nodes)}"
            )
            raise NdcError(cause, Place(self.source.name))
        return problem

    @property
    def warnings(self) -> list[str]:
        """The spec's warnings that remain once it has the measured demands, and warnings of what measuring changes."""
        place, remaining = Place(self.source.name), self._with_measured_demands[0].warnings
        found = [text for text in self.original.warnings if text in remaining]
        if self._unmeasured:
            names = listing(self._unmeasured, most=4)
            found.append(
                warning(f"demands that the history lacks keep their volumes and get no bands: {names}", place)
            )
        if self._factors:
            cause = "volumes vary by period or scenario, but not by a formula of 'volume'; they keep their present proportions"
            found.append(warning(cause, place))
        return found

    def followed_by(self, statements: Sequence[str]) -> Problem:
        return self._read(statements)[0]

    def _read(self, statements: Sequence[str]) -> tuple[Problem, list[NdcError]]:
        text = "\n".join([self.source.text, *statements, ""])
        return self.request._replace(source=replace(self.source, text=text)).read_with_doubts()

    def problem(self, volume: Floats) -> Problem:
        """The problem without bands, in which each measured pair has its `volume` before any growth."""
        return self.followed_by(self.around(self._declarations(volume), []))

    def demands_in(self, problem: Problem) -> Ints:
        """P: the number of each measured pair's demand in `problem`, or -1 if it has none."""
        between, nodes = defaultdict(list), problem.nodes.names
        for demand, (source, target) in enumerate(zip(problem.demands.source, problem.demands.target)):
            between[nodes[source], nodes[target]].append(demand)
        for pair in self.pairs:
            if len(between[pair]) > 1:
                cause = (
                    f"{len(between[pair])} demands share the pair {pair_name(pair)}, which is measured as one"
                )
                raise NdcError(f"{cause}; join them", Place(self.source.name))
        return np.array([next(iter(between[pair]), -1) for pair in self.pairs], np.int64)

    def declaration(self, pair: int, entries: str) -> str:
        """The statement that declares the pair's demand, or updates it if the spec has it."""
        if (demand := self._known[pair]) < 0:
            return f"demand {' -> '.join(map(quoted, self.pairs[pair]))} {{ {entries} }}"
        return f"demand {quoted(self.original.demands.names[demand])} {{ {entries} }}"

    def around(self, measuring: Sequence[str], bands: Sequence[str]) -> list[str]:
        """The `measuring` statements, with defaults for other demands before them and the spec's growth after them."""
        lines = [*self._defaults(bands), *measuring]
        if not (growth := self._formulas + self._factors):
            return lines
        if not bands:
            return [*lines, *growth]
        scaled = ", ".join(f"{band}: {band} * volume / measured_volume" for band in bands)
        return [
            *lines,
            "# The spec's growth again, for the measured volumes and their bands.",
            "demands { measured_volume: volume }",
            *growth,
            f"demands where measured_volume > 0 {{ {scaled} }}",
        ]

    @cached_property
    def _known(self) -> Ints:
        return self.demands_in(self.original)

    @cached_property
    def _unmeasured(self) -> list[str]:
        known = set(self._known.tolist())
        return [name for demand, name in enumerate(self.original.demands.names) if demand not in known]

    def _defaults(self, bands: Sequence[str]) -> list[str]:
        entries = ", ".join(f"{attribute}: 0" for attribute in ("samples", *bands))
        return [f"demands {{ {entries} }}"] if self._unmeasured else []

    def _declarations(self, volume: Floats) -> list[str]:
        return [
            self.declaration(pair, f"volume: {each!r}, samples: 1")
            for pair, each in enumerate(volume.tolist())
        ]

    @cached_property
    def _formulas(self) -> list[str]:
        formulas = []
        for conditions, block in _demand_updates(self.spec.statements, []):
            # What an earlier fit repeated is not repeated again.
            if any(condition.startswith(f"({_MEASURED}") for condition in conditions):
                continue
            for entry in block:
                if entry.key.text == "volume" and "volume" in entry.value.variables():
                    # As a `where`, a condition that no measured demand meets would be refused.
                    value = entry.value.spelling
                    value = (
                        f"if {' and '.join(conditions)} then ({value}) else volume" if conditions else value
                    )
                    formula = f"demands where {_MEASURED} {{ volume: {value} }}"
                    # Of an expression over several lines only the first is known. It is left to the factors.
                    with suppress(NdcError):
                        parse_spec(Source("", formula + "\n"))
                        formulas.append(formula)
        return formulas

    @cached_property
    def _factors(self) -> list[str]:
        original, pairs = self.original, np.flatnonzero(self._known >= 0)
        demands = self._known[pairs]
        wanted = original.demands.volume[:, :, demands].reshape(len(original.intact_situations()), -1)
        if (wanted == wanted[0]).all():
            return []
        first = (wanted > 0).argmax(axis=0), np.arange(len(demands))
        volume = np.ones(len(self.pairs))
        volume[pairs] = wanted[first]
        probe = self.followed_by([*self._defaults([]), *self._declarations(volume), *self._formulas])
        given = probe.demands.volume[:, :, demands].reshape(wanted.shape)
        with np.errstate(all="ignore"):
            factor = np.nan_to_num(wanted / wanted[first] / (given / given[first]), nan=1, posinf=1)
        factors = []
        for number, scenario in enumerate(original.scenarios):
            alike = defaultdict(list)
            for demand, own in zip(
                demands, factor.reshape(len(original.scenarios), -1, len(demands))[number].T
            ):
                alike[", ".join(f"{each:.10g}" for each in own)].append(original.demands.names[demand])
            alike.pop(", ".join(["1"] * len(original.periods)), None)
            where = _MEASURED + f" and scenario == {quoted(scenario)}" * (len(original.scenarios) > 1)
            for numbers, names in alike.items():
                is_common = len(names) == len(self.pairs)
                for only in [""] if is_common else [f" and name == {quoted(name)}" for name in names]:
                    factors.append(f"demands where {where}{only} {{ volume: volume * [{numbers}][t] }}")
        return factors


def _demand_updates(
    statements: Sequence[syntax.Statement], conditions: list[str]
) -> Iterator[tuple[list[str], syntax.Block]]:
    """Each block that updates demands, with the conditions that select the same ones anywhere in the spec."""
    for statement in statements:
        match statement:
            case syntax.Scenario():
                yield from _demand_updates(statement.body, [f"scenario == {quoted(statement.name.text)}"])
            case syntax.Selection(entity="demand"):
                own = [] if statement.where is None else [f"({statement.where.spelling})"]
                yield conditions + own, statement.block
            case syntax.Update(entity="demand"):
                yield [*conditions, f"name == {quoted(statement.name.text)}"], statement.block
            case syntax.PairDeclaration(entity="demand"):
                ends = (
                    f"source == {quoted(statement.source.text)} and target == {quoted(statement.target.text)}"
                )
                yield [*conditions, ends], statement.block
