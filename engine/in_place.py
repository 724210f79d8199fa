"""The output of a run that may have started from that very file."""

from pathlib import Path

from ndc.base.outputs import Guard, refusal
from ndc.engine.answers import is_stale
from ndc.plan.saving import Destination
from ndc.plan.solution_file import Stored
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Problem


def destination_for(problem: Problem, path: Path, force: bool, start: Stored | None) -> Destination:
    """The output of a run. It may be the run's start if that solves this very problem, since nothing can then be lost."""
    if force or start is None or start.plan is None or not Guard((Path(start.source),)).reads(path):
        return Destination(problem, path, force)
    verdict = None if start.misfits or is_stale(problem, start) else verify(problem, start.plan)
    if not verdict:
        raise refusal(path, "it is an input of this command, and was solved for another problem")
    return Destination(problem, path, start_cost=verdict.objective)
