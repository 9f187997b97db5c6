"""Steppers and their control, for any right-hand side.

`_stepping` says what a right-hand side is. From the inside out, `_bogacki_shampine` and
`_chebyshev` take one step, `_control` chooses its length and method, and `_solver` drives that
compiled loop from Python. `_sampling` reads the phases off between a step's ends. `_noisy` takes
their place for equations with noise, and `_tangent` adds a small disturbance to any equations,
whose growth is their Lyapunov exponent.
"""
