"""A store's files, on disk or behind fsspec. A file is replaced whole or not at all."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Callable
from typing import Protocol, TypeVar

from ...model import InputError
from ...model._internal import expanded
from ._patience import Patience
from ._remote import Remote

T = TypeVar("T")

_PARTIAL = ".partial"

# How long to wait for a file that another program has open. Only Windows makes us wait.
_IN_USE_SECONDS = 20.0 if os.name == "nt" else 0.0

WHOLE = slice(None)

Location = str | os.PathLike[str]


class Folder(Protocol):
    """Files under keys such as "R0/c.0.0.0.0.0"."""

    location: str

    def attend(self, say: Callable[[str], None], claim: str | None = None) -> None:
        """Report an outage to `say`, and go on after it only if the file `claim` is still there."""

    def read(self, key: str, span: slice = WHOLE) -> bytes | None:
        """The file's content or a span of it, or None if there is no such file."""

    def write(self, key: str, content: bytes) -> None:
        """Replace the file in one step."""

    def sync(self, key: str) -> None:
        """Make what was written in this subfolder survive a power cut."""

    def move(self, source: str, target: str) -> None:
        """Replace one file by another. If cut short, it can be done again."""

    def remove(self, key: str) -> None:
        """Remove a file or a subfolder, if it is there."""

    def names(self, key: str = "") -> list[str]:
        """The names in a subfolder; none if there is no such folder."""

    def sweep(self) -> None:
        """Remove the files that a killed writer had begun."""


def _when_free(operation: Callable[[], T]) -> T:
    """Do something to a file or a folder, as soon as no other program has it open.

    Windows refuses to replace, move or delete an open file, and to open one that is being replaced.
    A deleted file may also stay in its folder until it is closed, so that the folder is not empty.
    """
    patience = Patience()
    while True:
        try:
            return operation()
        except OSError as error:
            if not (_may_be_in_use(error) and patience.pause(_IN_USE_SECONDS)):
                raise


def _may_be_in_use(error: OSError) -> bool:
    return _IN_USE_SECONDS > 0 and error.errno in (errno.EACCES, errno.ENOTEMPTY)


class Disk:
    """A folder of a mounted file system."""

    def __init__(self, path: Location) -> None:
        self._root = expanded(path).absolute()
        self.location = os.fspath(self._root)

    def attend(self, say: Callable[[str], None], claim: str | None = None) -> None:
        pass

    def read(self, key: str, span: slice = WHOLE) -> bytes | None:
        try:
            with _when_free(lambda: (self._root / key).open("rb")) as file:
                file.seek(span.start or 0)
                return file.read(-1 if span.stop is None else span.stop - span.start)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, content: bytes) -> None:
        path = self._root / key
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{_PARTIAL}")
        try:
            _when_free(lambda: path.parent.mkdir(parents=True, exist_ok=True))
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                # Otherwise a power cut could leave an empty file in place of finished chains.
                os.fsync(file.fileno())
            _when_free(lambda: partial.replace(path))
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            raise self._explained(error) from error

    def _explained(self, error: OSError) -> OSError:
        hint = " (another program may have one of its files open)" * _may_be_in_use(error)
        return OSError(
            error.errno,
            f"cannot write to the store {self.location}: {error.strerror or error}{hint}. "
            "What it holds is kept: put that right and run again",
        )

    def _change(self, operation: Callable[[], object]) -> None:
        try:
            _when_free(operation)
        except OSError as error:
            raise self._explained(error) from error

    def sync(self, key: str) -> None:
        # Windows and some network file systems cannot sync a folder.
        with contextlib.suppress(OSError):
            descriptor = os.open(self._root / key, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def move(self, source: str, target: str) -> None:
        self._change(lambda: (self._root / target).parent.mkdir(exist_ok=True))
        self._change(lambda: (self._root / source).replace(self._root / target))

    def remove(self, key: str) -> None:
        path = self._root / key
        self._change(lambda: shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True))

    def names(self, key: str = "") -> list[str]:
        try:
            return _when_free(lambda: sorted(path.name for path in (self._root / key).iterdir()))
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            raise InputError(
                f"{self.location} cannot be a store: it is a file, or lies under one. "
                "Name a folder."
            ) from None

    def sweep(self) -> None:
        for path in self._root.rglob(f"*{_PARTIAL}"):
            # One that is still open does no harm, and the next run removes it.
            with contextlib.suppress(FileNotFoundError, PermissionError):
                path.unlink()


def folder_at(store: Location) -> Folder:
    """The folder at a path or a URL. Nothing is created."""
    text = os.fspath(store).removeprefix("file://")
    return Remote(text) if "://" in text else Disk(text)
