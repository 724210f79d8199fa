"""A survey as flat records in the user's names. An unlimited capacity, or a load on none, is infinite."""

import numpy as np

from ndc.analysis.evaluation.limits import ratio
from ndc.analysis.evaluation.survey import Survey
from ndc.plan.records import Record, channel_labels, failure_name
from ndc.plan.sizing import REASONS
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation


def situation_labels(problem: Problem, situation: Situation) -> Record:
    return {
        "period": problem.periods[situation.period],
        "scenario": problem.scenarios[situation.scenario],
        "failure": failure_name(problem, situation.failure),
    }


def first_periods_over(survey: Survey) -> list[int | None]:
    """C: the period in which each channel runs out."""
    is_over = survey.channel_strain.max(axis=0) > 1 + TOLERANCE
    return [survey.problem.periods[column.argmax()] if column.any() else None for column in is_over.T]


def link_records(survey: Survey) -> list[Record]:
    """For each channel, the situation in which it is nearest its limit or furthest beyond; the worst first.

    A channel without a limit is never near it, and gets the situation of its highest load.
    """
    problem, peaks, strain, records = survey.problem, survey.channels, survey.channel_strain, []
    labels, runs_out = channel_labels(problem), first_periods_over(survey)
    by_strain = strain, survey.strain_failure, survey.strained_load
    by_load = peaks.worst, peaks.worst_failure, peaks.worst
    for channel in np.argsort(-strain.max(axis=(0, 1)), kind="stable").tolist():
        highest, failure, loads = by_strain if strain[:, :, channel].any() else by_load
        own = highest[:, :, channel]
        scenario, period = map(int, np.unravel_index(own.argmax(), own.shape))
        situation = Situation(scenario, period, int(failure[scenario, period, channel]))
        capacity, ceiling = survey.limits.capacity[period, channel], survey.limits.ceiling(situation)[channel]
        load = loads[scenario, period, channel]
        records.append(
            {
                **labels[channel],
                "runs_out": runs_out[channel],
                **situation_labels(problem, situation),
                "load": float(load),
                "capacity": float(capacity),
                "allowed": float(ceiling),
                "utilization": float(ratio(load, capacity)),
            }
        )
    return records


def overload_records(survey: Survey) -> list[Record]:
    problem, labels = survey.problem, channel_labels(survey.problem)
    return [
        {
            **labels[channel],
            **situation_labels(problem, situation),
            "load": load,
            "allowed": ceiling,
            "utilization": float(ratio(load, survey.limits.capacity[situation.period, channel])),
        }
        for situation, channel, load, ceiling in survey.overloads.rows
    ]


def unrouted_records(survey: Survey) -> list[Record]:
    problem, demands, records = survey.problem, survey.problem.demands, []
    for findings, is_excused in ((survey.lost_demands, False), (survey.excused_demands, True)):
        for situation, demand, volume in findings.rows:
            down = () if situation.failure == INTACT else problem.failures.nodes[situation.failure].tolist()
            is_end = demands.source[demand] in down or demands.target[demand] in down
            records.append(
                {
                    "demand": demands.names[demand],
                    **situation_labels(problem, situation),
                    "volume": volume,
                    "excused": is_excused,
                    "reason": REASONS[is_end],
                }
            )
    return records
