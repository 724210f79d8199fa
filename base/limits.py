"""The largest inputs that are read. Past one of these, the refusal comes before the work."""

from ndc.base.diagnostics import NdcError, Place

FILE_BYTES = 256 * 2**20
SOLUTION_BYTES = 2**30
SPEC_CHARACTERS = 10_000_000
NESTING = 100
LIST_ITEMS = 10_000
PERIODS = 1_000
PERIOD_NUMBER = 10**9
SCENARIOS = 10_000
NUMBERED_NODES = 1_000_000
PATHS_PER_DEMAND = 1_000
PATHS = 2_000_000
FAILURES = 1_000_000
TABLE_CELLS = 20_000_000
ARRAY_CELLS = 50_000_000
ATTRIBUTE_CELLS = 4 * ARRAY_CELLS
MAGNITUDE = 1e30


def require_at_most(count: float, limit: int, what: str, place: Place | None) -> None:
    if count > limit:
        raise NdcError(f"too many {what}: {count:,.0f}, and the limit is {limit:,}", place)
