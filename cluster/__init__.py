"""Dask: get a client, and run many long tasks on it safely. Knows no physics."""

from ._errors import ClusterError

__all__ = ["ClusterError"]
