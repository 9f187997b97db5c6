"""The models of Ghorbanchian et al. (2021): phases on nodes and links, coupled through their gains.

`_model` declares the family, and `_reference` states its equations. `_coupling` evaluates them on
the arrays that `_wiring` lays out, and `_dynamics` converts between those arrays and phases.
`_splitting` lets the triangles' term take steps of its own.
"""
