"""One chain: from a recipe, N and a seed to its result."""
