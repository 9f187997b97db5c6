"""Plots of stores and of the results of analyses, a file for each. None needs pyplot."""
