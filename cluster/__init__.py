"""Dask: get a client, and run many long tasks on it safely. Knows no physics."""

__all__ = ["ClusterError"]


class ClusterError(RuntimeError):
    """A cluster that cannot be started, reached or used. The message names the remedy."""
