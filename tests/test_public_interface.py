"""Whatever a release made public still takes the same calls.

`public_interface.json` records names, arguments, defaults and flags. It only ever gains entries:
at a release, `python tests/test_public_interface.py` adds the new ones.
"""

import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hodgesweep import cluster, model, sweeps
from hodgesweep.model._families import FAMILIES

RECORD = Path(__file__).with_name("public_interface.json")
PACKAGES = (cluster, model, model.networks, model.theory, sweeps)
COMMANDS = ("demo", "init", "run", "status", "inspect", "report", "reproduce")


def arguments(function):
    """Each argument as it is written, such as `K`, `*`, `dwell=10.0` or `**keys`."""
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return [text for text in str(inspect.Signature(plain))[1:-1].split(", ") if text]


def members(cls):
    is_value = dataclasses.is_dataclass(cls)
    fields = [field.name for field in dataclasses.fields(cls)] if is_value else []
    return {name: getattr(cls, name, None) for name in [*fields, *dir(cls)] if name[0] != "_"}


def interface():
    """Each public name, with its arguments if it is called and its bases if it is an error."""
    found = {}
    for package in PACKAGES:
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            if inspect.isclass(value) and issubclass(value, BaseException):
                found[path] = [f"is a {base.__name__}" for base in value.__bases__]
                continue
            found[path] = arguments(value) if callable(value) else []
            for key, member in members(value).items() if inspect.isclass(value) else ():
                found[f"{path}.{key}"] = arguments(member) if callable(member) else []
    # `System` takes the keys that the families declare.
    keys = [f"{key}={value!r}" for family in FAMILIES for key, value in family.defaults().items()]
    found["hodgesweep.model.System"] += keys
    return found


def flags(command):
    code = f"from hodgesweep.sweeps._cli import main; main([{command!r}, '--help'])"
    wide = os.environ | {"COLUMNS": "200"}
    text = subprocess.check_output([sys.executable, "-c", code], text=True, env=wide)
    return sorted(set(re.findall(r"--[a-z-]+", text)))


def broken(before, now):
    """The arguments of `before` that a call can no longer give in the same way."""

    def positional(texts):
        starred = (at for at, text in enumerate(texts) if text.startswith("*"))
        return [text for text in texts[: next(starred, len(texts))] if text != "/"]

    def is_kept(text):
        optional = any(other.startswith(f"{text}=") for other in now)
        return text in ("*", "/") or text in now or optional

    names = [[text.partition("=")[0] for text in positional(texts)] for texts in (before, now)]
    moved = names[0] if names[1][: len(names[0])] != names[0] else []
    required = [text for text in now if text.isidentifier() and text not in before]
    return [*(text for text in before if not is_kept(text)), *moved, *required]


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (["a", "b=1", "c=2", "*", "d=3", "e=4"], []),
        (["a=0", "b=1", "d=3"], []),
        (["a", "b=2", "*", "d=3"], ["b=1"]),
        (["a", "*", "b=1", "d=3"], ["a", "b"]),
        (["a", "b=1", "*", "d=3", "e"], ["e"]),
        (["a", "b=1"], ["d=3"]),
    ],
)
def test_a_broken_call_is_told_from_an_extended_one(now, faults):
    assert broken(["a", "b=1", "*", "d=3"], now) == faults


def test_every_released_name_takes_the_same_arguments():
    released, now = json.loads(RECORD.read_text())["names"], interface()
    assert released.keys() - now.keys() == set()
    faults = {name: broken(before, now[name]) for name, before in released.items()}
    assert {name: texts for name, texts in faults.items() if texts} == {}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_released_flag_is_there(command):
    assert set(json.loads(RECORD.read_text())["flags"][command]) <= set(flags(command))


if __name__ == "__main__":
    old = json.loads(RECORD.read_text()) if RECORD.exists() else {"names": {}, "flags": {}}
    record = {
        "names": old["names"] | interface(),
        "flags": {c: sorted({*old["flags"].get(c, []), *flags(c)}) for c in COMMANDS},
    }
    # One line for each name, so that a change is easy to review.
    text = json.dumps(record, indent=1, sort_keys=True)
    RECORD.write_text(re.sub(r"\n   |\n  (?=\])", "", text).replace('","', '", "') + "\n")
