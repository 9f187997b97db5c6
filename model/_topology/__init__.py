"""Simplicial complexes: their simplices, boundary matrices and Hodge theory."""
