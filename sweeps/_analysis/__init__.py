"""Analyses, as plain functions from xarray to xarray. None of them opens a store or draws."""
