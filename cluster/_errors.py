"""What goes wrong with a cluster, as opposed to one of its tasks."""


class ClusterError(RuntimeError):
    """A cluster that cannot be started, reached or used. The message names the remedy."""
