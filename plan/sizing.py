"""Answers for a planner, as flat records: how full links get, what sets their size, and what may be lost."""

import math
from collections.abc import Iterator

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.excuses import Excuses
from ndc.plan.peaks import Peaks
from ndc.plan.plan import Design, usable_capacity
from ndc.plan.records import Record, channel_labels, failure_name, situation_labels
from ndc.problem.problem import Problem, Situation

REASONS = ("cut off", "at a failed node")


def load_records(problem: Problem, design: Design, peaks: Peaks, **more: Floats) -> list[Record]:
    """A record of loads for each channel, period and scenario. `more` are further columns, each S×T×C.

    A closed link has no capacity. Without capacity the utilization is None, or infinite if there is a load.
    """
    capacity = usable_capacity(problem, design)[:, problem.arcs.channel_link].T.tolist()
    nominal, worst, failure = (each.T.tolist() for each in (peaks.nominal, peaks.worst, peaks.worst_failure))
    columns = {name: values.T.tolist() for name, values in more.items()}
    return [
        {
            **labels,
            "period": period,
            "scenario": scenario,
            "capacity": (size := capacity[channel][t]),
            "load": nominal[channel][t][s],
            "worst_load": (most := worst[channel][t][s]),
            "worst_failure": failure_name(problem, failure[channel][t][s]),
            "utilization": most / size if size else math.inf if most else None,
            **{name: values[channel][t][s] for name, values in columns.items()},
        }
        for channel, labels in enumerate(channel_labels(problem))
        for t, period in enumerate(problem.periods)
        for s, scenario in enumerate(problem.scenarios)
    ]


def sizing_records(problem: Problem, design: Design, peaks: Peaks) -> list[Record]:
    """A record for each link and period with traffic: the capacity that it needs, apart from the spec's rules."""
    installed, records = design.installed(problem), []
    starts = problem.arcs.channel_start.tolist()
    for link, name in enumerate(problem.links.names):
        for t, period in enumerate(problem.periods):
            need = peaks.need[:, t, starts[link] : starts[link + 1]]
            s, direction = divmod(int(need.argmax()), need.shape[1])
            if need[s, direction] > 0:
                failure = peaks.need_failure[s, t, starts[link] + direction]
                records.append(
                    {
                        "link": name,
                        "period": period,
                        "capacity": float(installed[t, link]),
                        "need": float(need[s, direction]),
                        "scenario": problem.scenarios[s],
                        "failure": failure_name(problem, failure),
                    }
                )
    return records


def excused_records(problem: Problem) -> list[Record]:
    return [
        {
            "failure": problem.failures.names[failure],
            "demand": problem.demands.names[demand],
            **situation_labels(problem, intact),
            "volume": float(problem.demands.volume[intact[:2]][demand]),
            "reason": REASONS[at_node],
        }
        for intact, *columns in excused_traffic(problem)
        for failure, demand, at_node in zip(*(np.asarray(column).tolist() for column in columns))
    ]


def excused_traffic(problem: Problem) -> Iterator[tuple[Situation, Ints, Ints, Bools]]:
    """For each intact situation: failures, the demands that they excuse, and whether an end of the demand is down."""
    excuses, demands, nodes = Excuses(problem), problem.demands, problem.failures.nodes
    size = len(problem.nodes.names)
    down = nodes.row_of_value * size + nodes.values
    for intact in problem.intact_situations() if problem.survive else ():
        failure, demand = excuses[intact].row_of_value, excuses[intact].values
        present = demands.volume[intact[:2]][demand] > 0
        failure, demand = failure[present], demand[present]
        source, target = (failure * size + end[demand] for end in (demands.source, demands.target))
        yield intact, failure, demand, np.isin(source, down) | np.isin(target, down)
