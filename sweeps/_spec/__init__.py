"""Plain values that the parts of `sweeps` hand to each other. It imports none of those parts."""
