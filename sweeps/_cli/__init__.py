"""The command line. Nothing heavy is imported until a command runs."""

import sys
import warnings
from collections.abc import Sequence

import cyclopts

from ...model import InputError

_BAD_INPUT = 2
_INTERRUPTED = 130

# Help lines stand here so that listing the commands imports none of them.
_COMMANDS = {
    "demo": "Run a small study of NL and NLT, and plot its hysteresis.",
    "init": "Write a commented study to edit.",
    "run": "Run a study, or what is missing of it, into its store.",
    "status": "Show a store's progress and failures.",
    "inspect": "Say how a network file is read, and what it holds.",
    "report": "Write a store's plots and transitions as one HTML page.",
    "reproduce": "Run one of the paper's figures.",
}


def _version() -> str:
    from importlib.metadata import version

    return version("hodgesweep")


def _app() -> cyclopts.App:
    app = cyclopts.App(
        name="hodgesweep",
        help="Coupling sweeps of Kuramoto models on simplicial complexes.",
        help_format="plaintext",
        version=_version,
        default_parameter=cyclopts.Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, summary) in enumerate(_COMMANDS.items()):
        app.command(f"{__name__}._{name}:{name}", name=name, help=summary, sort_key=order)
    return app


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _is_bad_input(error: Exception) -> bool:
    if isinstance(error, InputError | OSError):
        return True
    from ...cluster import ClusterError

    return isinstance(error, ClusterError)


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
        except Exception as error:
            if not _is_bad_input(error):
                raise
            print(f"error: {error}", file=sys.stderr)
            return _BAD_INPUT
