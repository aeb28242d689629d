"""Values, assignments, matching, the oracles and the optimal procurement."""
