"""The search for large networks: a consensus on the capacities, rounded to the ladders."""
