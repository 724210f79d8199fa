"""By how much a plan may pass a limit and still count as keeping it, as a share of the limit."""

TOLERANCE = 1e-6
"""For loads and shares, which come out of solvers with tolerances of their own."""
LENGTH_TOLERANCE = 1e-9
"""For the lengths of paths. They are sums of data, so only rounding error is forgiven."""
METRIC_TIE = 1e-12
"""Under ECMP, paths whose metrics agree to twelve digits are equally short."""
