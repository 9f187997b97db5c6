"""The equations of motion and their integration.

`_reference` states the equations. `_coupling` evaluates them on the arrays of `_layout`,
`_advance` integrates them with `_dormand_prince` and `_chebyshev`, and `_hold` drives that from
Python.
"""
