"""What a solution file on disk holds, as far as that decides whether another solution may replace it."""

import json
from dataclasses import dataclass
from pathlib import Path

from ndc.base.outputs import EDITED, FOREIGN, Guard, OutputFile
from ndc.plan.fingerprint import fingerprint
from ndc.plan.solution_checksum import CHECKSUM_KEY, is_unedited
from ndc.plan.solution_formats import FORMATS
from ndc.problem.problem import Problem


@dataclass(frozen=True)
class SavedFile:
    links: frozenset[str] = frozenset()
    """The links of its design. Empty if it has none."""
    objective: float | None = None
    spec: str | None = None
    fingerprint: str | None = None
    flaw: str | None = None
    """Why it is not a solution file just as ndc wrote it, if it is not."""

    @staticmethod
    def at(path: Path) -> "SavedFile":
        if not (path.is_file() and path.stat().st_size):
            return SavedFile()
        try:
            text = path.read_text(encoding="utf-8-sig")
            # The routing comes after all that matters here, and can have millions of records.
            head, routing, _ = text.partition(',\n  "routing": ')
            content = json.loads(head + "}" * bool(routing))
            if content["format"] not in FORMATS:
                return SavedFile(flaw=FOREIGN)
            links = frozenset(record["link"] for record in content["design"])
            objective = float(content["objective"]) if links else None
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return SavedFile(flaw=FOREIGN)
        has_checksum = f'"{CHECKSUM_KEY}"' in text
        flaw = None if is_unedited(text.encode()) else EDITED if has_checksum else FOREIGN
        return SavedFile(links, objective, content.get("spec"), content.get("fingerprint"), flaw)

    def solves(self, problem: Problem) -> bool:
        return self.objective is not None and self.fingerprint == fingerprint(problem)

    def objection(self, problem: Problem) -> str | None:
        """Why a solution of `problem` must not replace it. One of an edited version of the same spec may."""
        if self.flaw or not self.links or self.solves(problem):
            return self.flaw
        if self.spec and spec_name(problem) not in (None, self.spec):
            return f"it holds a design for another spec, {self.spec}"
        if 2 * len(self.links.intersection(problem.links.names)) < len(self.links):
            return "it holds the design of another network"
        return None


def solution_output(problem: Problem, path: Path, guard: Guard, has_design: bool = True) -> OutputFile:
    """The file to which a solution of `problem` is to be written."""

    def objection(path: Path) -> str | None:
        saved = SavedFile.at(path)
        if saved.links and not has_design:
            return "it holds a design, and this solution has none"
        return saved.objection(problem)

    return OutputFile(path, guard, objection, is_listed=False)


def spec_name(problem: Problem) -> str | None:
    """The name of the spec's file. None for a spec that was given as a string."""
    return None if problem.name.startswith("<") else Path(problem.name).name
