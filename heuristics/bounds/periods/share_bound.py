"""`share-bound`: the sum of the periods' `Sharing` bounds. The next step goes to the period whose bound rises fastest."""

import numpy as np

from ndc.heuristics.bounds.periods.ledger import ledger_of
from ndc.heuristics.bounds.periods.sharing import Sharing, Usage
from ndc.heuristics.search import Search, Turns
from ndc.problem.transforms.periods import period_problems, total_traffic

_FIRST_STEPS = 6
"""That a period takes before the next starts from its uses."""
_MEMORY = 0.75
"""The weight of the earlier steps in a period's recent gain."""
_LEAST_GAIN = 2e-6
"""The method ends once no period gains this share of the whole bound in a step."""


def run(search: Search) -> Turns:
    ledger = ledger_of(search)
    problem = ledger.priced(search.problem)
    parts, waiting = period_problems(problem), np.argsort(total_traffic(problem), kind="stable").tolist()
    periods: dict[int, Sharing] = {}
    bound, gain = np.zeros((2, len(parts)))
    usage, steps = Usage(problem), 0
    while True:
        for _ in search.rounds():
            # Without opening costs the same shares suit all periods, so they can go on with the same uses.
            if waiting and (not periods or steps >= _FIRST_STEPS or not problem.has_opening_costs):
                number, steps = waiting.pop(), 0
                usage = usage.copy() if periods and problem.has_opening_costs else usage
                periods[number] = Sharing(parts[number], usage)
            elif not waiting and gain[number := int(gain.argmax())] <= _LEAST_GAIN * bound.sum():
                return
            value, steps = periods[number].step(), steps + 1
            ledger.record(search, {number: value})
            if value == np.inf:
                return
            rise = max(value - bound[number], 0) if bound[number] else 0.1 * value * periods[number].can_rise
            gain[number] = _MEMORY * gain[number] + (1 - _MEMORY) * rise
            bound[number] = max(bound[number], value)
        search.turn.is_preparing = bool(waiting)
        yield
