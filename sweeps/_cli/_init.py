"""`hodgesweep init`."""

import shlex
from importlib import resources
from pathlib import Path

from ...model import InputError


def init(study: Path = Path("study.toml"), /) -> int:
    """Write a commented study to edit.

    Parameters
    ----------
    study
        The file to write. It must not exist yet.
    """
    template = resources.files("hodgesweep.sweeps._study").joinpath("template.toml").read_bytes()
    if study.is_dir():
        raise InputError(f"{study} is a folder. Name a file, such as {study / 'study.toml'}.")
    study.parent.mkdir(parents=True, exist_ok=True)
    try:
        with study.open("xb") as file:
            file.write(template)
    except FileExistsError:
        raise InputError(f"{study} exists already, and was left alone. Name a new file.") from None
    print(f"Wrote {study}. Edit it, then: hodgesweep run {shlex.quote(str(study))}")
    return 0
