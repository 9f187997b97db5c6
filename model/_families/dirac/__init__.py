"""Dirac synchronization. `_model` declares it, `_reference` states it, and `_dynamics` runs it.

It is a sum of terms, but as such it would need a sine for each link and three times the loads. So
it has a kernel of its own.
"""
