"""Bounds that are sums of one-period bounds: `period-bound`, `failure-bound`, and what they share."""
