"""Keys that let only a run's own workers talk to its scheduler."""

from __future__ import annotations

import contextlib
import shlex
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from . import ClusterError

if TYPE_CHECKING:
    from distributed import Security


@contextlib.contextmanager
def keys(shared: Path) -> Iterator[tuple[Security, list[str]]]:
    """Give the scheduler's security, and the arguments with which a worker matches it.

    These are the site's, if Dask's configuration has certificates. Otherwise they are new, and lie
    for the time of the run in a folder under `shared` that only the user can read.
    """
    from distributed import Security

    site = Security()
    roles = (site.get_tls_config_for_role(role) for role in ("scheduler", "worker", "client"))
    if all(role["ca_file"] and role["cert"] for role in roles):
        yield Security(require_encryption=True), []
        return
    try:
        security = Security.temporary()
    except ImportError as error:
        raise ClusterError(
            "a batch run needs the package `cryptography` for its keys. Install hodgesweep's `hpc` "
            "extra, or set cluster.security = false if nobody else can reach this machine."
        ) from error
    with contextlib.ExitStack() as stack:
        arguments = []
        try:
            shared.mkdir(parents=True, exist_ok=True)
            temporary = tempfile.TemporaryDirectory(prefix=".keys-", dir=shared.absolute())
            folder = stack.enter_context(temporary)
            for name in ("ca_file", "cert", "key"):
                path = Path(folder, f"{name}.pem")
                path.touch(mode=0o600)
                path.write_text(security.get_tls_config_for_role("worker")[name])
                arguments += [f"--tls-{name.replace('_', '-')}", shlex.quote(str(path))]
        except OSError as error:
            raise ClusterError(
                f"cannot write the run's keys into {shared}: {error.strerror}. Set "
                "cluster.shared_temp_directory to a folder that the compute nodes see too."
            ) from error
        yield security, arguments
