"""The command line. Nothing heavy is imported until a command runs."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence

import cyclopts

from ...cluster import ClusterError
from ...model import InputError
from ._inspect import inspect
from ._studies import demo, init, report, reproduce, run, status

_BAD_INPUT = 2
_INTERRUPTED = 130


def _app() -> cyclopts.App:
    app = cyclopts.App(
        name="hodgesweep",
        help="Coupling sweeps of Kuramoto models on simplicial complexes.",
        help_format="plaintext",
        default_parameter=cyclopts.Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    commands: list[Callable[..., int]] = [demo, init, run, status, inspect, report, reproduce]
    for order, command in enumerate(commands):
        app.command(command, sort_key=order)
    return app


def _tell(text: str) -> None:
    """Print to stderr. If its terminal or pipe is gone, send this and all later text nowhere."""
    try:
        print(text, end="", file=sys.stderr, flush=True)
    except OSError:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _tell(f"warning: {message}\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and give its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return int(_app()(arguments, exit_on_error=False) or 0)
        except cyclopts.CycloptsError:
            return _BAD_INPUT
        except KeyboardInterrupt:
            return _INTERRUPTED
        except (InputError, ClusterError, OSError) as error:
            _tell(f"error: {error}\n")
            return _BAD_INPUT
        finally:
            _tell("")  # Text that Python cannot flush at its exit would change the exit status.
