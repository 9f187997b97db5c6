"""Decide what rows of cells mean, whether they come from text, a sheet, an array or JSON."""
