"""Triadic coupling of node phases. `_model` states it as terms, and `_reference` as plain sums."""
