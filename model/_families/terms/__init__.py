"""Models that are sums of terms gain · P sin(Qx - lag), or a plain function.

`_equations` is how such a model is stated, by a user or by a family. `_model` makes it a model
that a study can name. `_kernel` evaluates any of them on the arrays that `_dynamics` lays out.
"""
