"""Read a study file as people save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...model import InputError
from ...model._internal import decode

_MAX_BYTES = 64 * 2**20

# The usual slips, by what the faulty line looks like.
_HINTS = {
    r"^```": "Remove the lines of backticks.",
    r"[“”„‘’]": 'Replace the curly quotes by straight ones (").',
    r"[−–]\s*\d": "Write the minus sign as a hyphen (-).",
    r'"[^"]*\\': "Write a path with forward slashes, or in single quotes.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write a decimal with a point, and a list in square brackets.",
    r"=\s*[^\[{#\"']+,": "Write a list in square brackets.",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "Write a digit on both sides of the point, as in 0.5.",
    r"\{[^}]*$": "Keep a { ... } table on one line.",
    r"^\s*[\w-]+\s*:|\{\s*\"?\w+\"?\s*:": "Write key = value.",
    r"=\s*(?!true|false)[^\W\d]": "Put text in double quotes.",
}

# Spaces that come along when a study is copied from a page, where they stand outside quotes.
_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u2000-\u200b\u202f]""")


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if found and found[1] else len(lines)
    line = lines[number - 1].strip()
    cause = str(error)[: found.start()] if found else str(error)
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
    if cause.startswith(("Cannot", "Duplicate")):
        remedy = "State each key and each table once."
    else:
        remedy = next(hints, "A study is a TOML file: `hodgesweep init` writes one to start from.")
    return f"line {number}: {cause} in {line[:80]!r}. {remedy}"


def read_keys(path: Path) -> dict[str, Any]:
    """The keys of a study file."""
    if not path.exists():
        raise InputError(f"{path}: There is no such file. `hodgesweep init {path}` writes one.")
    if path.is_dir():
        raise InputError(f"{path}: This is a folder. Name a study file, such as study.toml.")
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise InputError("This is too large for a study. Name a study's TOML file.")
        text = decode(content)
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not text.strip():
        raise InputError(f"{path}: The file is empty. `hodgesweep init` writes a study to edit.")
    text = _ODD_SPACE.sub(lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_explain(error, text)}") from None
    except RecursionError:
        raise InputError(f"{path}: It is nested too deep to read. Check its brackets.") from None
    except ValueError:  # Python refuses to read a whole number of thousands of digits.
        raise InputError(f"{path}: A number in it is too long to read. Correct it.") from None
