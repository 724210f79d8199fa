"""Traffic on trees of next hops, for networks of any size, by the alternating direction method of multipliers."""
