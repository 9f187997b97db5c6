"""Measures: what is kept of a hold besides its order parameters.

A measure is a function of a `Window`, the averaged part of one hold. `_window` is what such a
function sees, `_measure` declares and calls it, and `_request` reads the list that a user gives.
The built-in ones are in `_built_in`, but for the Lyapunov exponent, which needs equations of its
own.
"""
