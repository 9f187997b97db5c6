"""A store's files, on disk or behind fsspec. A file is replaced whole or not at all."""

import contextlib
import errno
import os
import shutil
import uuid
from typing import Any, Protocol

from ...model import InputError
from ...model._internal import expanded

_PARTIAL = ".partial"

WHOLE = slice(None)

Location = str | os.PathLike[str]


class Folder(Protocol):
    """Files under keys such as "R0/c.0.0.0.0.0"."""

    location: str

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


class Disk:
    """A folder of a mounted file system."""

    def __init__(self, path: Location) -> None:
        self._root = expanded(path).absolute()
        self.location = os.fspath(self._root)

    def read(self, key: str, span: slice = WHOLE) -> bytes | None:
        try:
            with (self._root / key).open("rb") as file:
                file.seek(span.start or 0)
                return file.read(-1 if span.stop is None else span.stop - span.start)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, content: bytes) -> None:
        path = self._root / key
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{_PARTIAL}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                # Otherwise a power cut could leave an empty file in place of finished chains.
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            raise OSError(
                error.errno,
                f"cannot write to the store {self.location}: {error.strerror}. "
                "What it holds is kept: put that right and run again",
            ) from error

    def sync(self, key: str) -> None:
        # Windows and some network file systems cannot sync a folder.
        with contextlib.suppress(OSError):
            descriptor = os.open(self._root / key, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def move(self, source: str, target: str) -> None:
        (self._root / target).parent.mkdir(exist_ok=True)
        (self._root / source).replace(self._root / target)

    def remove(self, key: str) -> None:
        path = self._root / key
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def names(self, key: str = "") -> list[str]:
        try:
            return sorted(path.name for path in (self._root / key).iterdir())
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            raise InputError(
                f"{self.location} cannot be a store: it is a file, or lies under one. "
                "Name a folder."
            ) from None

    def sweep(self) -> None:
        for path in self._root.rglob(f"*{_PARTIAL}"):
            path.unlink(missing_ok=True)


class Remote:
    """A folder of an object store, where a write is whole and lasting once it returns."""

    def __init__(self, url: str) -> None:
        import fsspec

        self.location = url.rstrip("/")
        try:
            self._files, self._root = fsspec.url_to_fs(self.location, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"cannot reach the store {url}: {error}. S3 needs hodgesweep's `s3` extra."
            ) from error

    def _call(self, method: str, key: str, *arguments: Any, **options: Any) -> Any:
        path = f"{self._root}/{key}".rstrip("/")
        try:
            return getattr(self._files, method)(path, *arguments, **options)
        except FileNotFoundError as error:
            if method in ("cat_file", "ls", "rm"):
                return None
            raise OSError(f"cannot write to the store {self.location}: {error}") from error
        except Exception as error:  # Each back end has exceptions of its own.
            if options.get("start") and getattr(error, "errno", None) == errno.EINVAL:
                return b""  # The span lies beyond the end of the file.
            raise OSError(f"cannot reach the store {self.location}: {error}") from error

    def read(self, key: str, span: slice = WHOLE) -> bytes | None:
        content: bytes | None = self._call("cat_file", key, start=span.start, end=span.stop)
        return content

    def write(self, key: str, content: bytes) -> None:
        self._call("pipe_file", key, content)

    def sync(self, key: str) -> None:
        pass

    def move(self, source: str, target: str) -> None:
        self._call("cp_file", source, f"{self._root}/{target}")
        self._call("rm_file", source)

    def remove(self, key: str) -> None:
        self._call("rm", key, recursive=True)

    def names(self, key: str = "") -> list[str]:
        paths = self._call("ls", key, detail=False) or []
        # Some tools mark a folder with an empty object of its own name.
        return sorted(path.rpartition("/")[2] for path in paths if not path.endswith("/"))

    def sweep(self) -> None:
        pass


def folder_at(store: Location) -> Folder:
    """The folder at a path or a URL. Nothing is created."""
    text = os.fspath(store).removeprefix("file://")
    return Remote(text) if "://" in text else Disk(text)
