"""Get at a file's bytes, never unpacking more than the limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from .._errors import InputError
from ._request import Request, parsing

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda stream: gzip.GzipFile(fileobj=stream)),
    "bz2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\x00", lzma.LZMAFile),
}
_CHUNK = 1 << 20


def load(path: Path, request: Request) -> bytes:
    """The bytes as they are stored."""
    try:
        request.check_size(path.stat().st_size)
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            chunks, size = [], 0
            while chunk := file.read(_CHUNK):
                request.check_size(size := size + len(chunk))
                chunks.append(chunk)
    except FileNotFoundError as error:
        raise InputError("There is no such file. Check the path.") from error
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}. Check the path.") from error
    return b"".join(chunks)


def unpack(data: bytes, request: Request) -> bytes:
    """The bytes inside gzip, bz2 or xz; any others as they are."""
    for name, (magic, opened) in _COMPRESSIONS.items():
        if re.match(magic, data):
            request.notes.append(f"compressed with {name}")
            with parsing(name):
                # A first pass that keeps nothing refuses a bomb before it takes any memory.
                stream, size = opened(io.BytesIO(data)), 0
                while chunk := stream.read(_CHUNK):
                    request.check_size(size := size + len(chunk))
                return opened(io.BytesIO(data)).read()
    return data


def open_zip(data: bytes, request: Request) -> zipfile.ZipFile:
    """An archive whose members together stay within the limit."""
    with parsing("a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    request.check_size(sum(member.file_size for member in archive.infolist()))
    # zipfile bounds what it inflates at one time only for these two methods.
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(member.compress_type not in usual for member in archive.infolist()):
        raise InputError("The archive uses an unusual compression. Unpack it first.")
    return archive


def member(archive: zipfile.ZipFile, name: str) -> bytes:
    """One member. Reading in chunks stops at the declared size, even if that is a lie."""
    with parsing("a zip archive"), archive.open(name) as stream:
        return b"".join(iter(lambda: stream.read(_CHUNK), b""))
