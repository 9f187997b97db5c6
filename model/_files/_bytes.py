"""Load, unpack and decode a file's bytes, without ever holding more than `max_bytes` of them."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from .._errors import InputError
from ._context import ReadContext, parsing

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda stream: gzip.GzipFile(fileobj=stream)),
    "bz2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\x00", lzma.LZMAFile),
}
_CHUNK = 1 << 20
# UTF-32 stands first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)}
_PADDING = re.compile(r"\x00{1,255}(?=[,;\t\"\r\n])")
_SAMPLE = 4096
GUESSED = "Windows-1252"


def load(path: Path, context: ReadContext) -> bytes:
    """Read a file's bytes as they are stored."""
    try:
        context.check_size(path.stat().st_size)
        with path.open("rb") as file:
            return b"".join(_chunks(file, context))  # A pipe has no size to check beforehand.
    except FileNotFoundError as error:
        raise InputError("There is no such file. Check the path.") from error
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}. Check the path.") from error


def _chunks(stream: IO[bytes] | io.BufferedIOBase, context: ReadContext) -> Iterator[bytes]:
    """Yield a stream's bytes in pieces, and refuse it as soon as their total passes the limit."""
    size = 0
    while chunk := stream.read(_CHUNK):
        context.check_size(size := size + len(chunk))
        yield chunk


def uncompressed_name(name: str) -> str:
    """Remove .gz, .bz2 or .xz from the end of a file's name."""
    return re.sub(r"\.(gz|bz2|xz)$", "", name)


def unpack(data: bytes, context: ReadContext) -> bytes:
    """Decompress gzip, bz2 or xz. Return any other bytes unchanged."""
    for name, (magic, opened) in _COMPRESSIONS.items():
        if re.match(magic, data):
            context.notes.append(f"compressed with {name}")
            with parsing(name):
                # A first pass that keeps nothing refuses a bomb before it takes any memory.
                for _ in _chunks(opened(io.BytesIO(data)), context):
                    pass
                return opened(io.BytesIO(data)).read()
    return data


def open_zip(data: bytes, context: ReadContext) -> zipfile.ZipFile:
    """Open a zip archive, unless its members together would unpack to more than the limit."""
    with parsing("a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    context.check_size(sum(member.file_size for member in archive.infolist()))
    # With any other method, zipfile may inflate a whole member at once, however large.
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(member.compress_type not in usual for member in archive.infolist()):
        raise InputError("The archive uses an unusual compression. Unpack it first.")
    return archive


def member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpack one member. Reading in chunks stops at its declared size, even if that is false."""
    with parsing("a zip archive"), archive.open(name) as stream:
        return b"".join(iter(lambda: stream.read(_CHUNK), b""))


def decode(data: bytes) -> str:
    r"""Decode text, dropping byte-order marks and ending every line with `\n`."""
    return decode_with_name(data)[0]


def decode_with_name(data: bytes) -> tuple[str, str]:
    """Decode text as `decode` does, and name its encoding.

    The name is `GUESSED` if the bytes declare no encoding and are not valid UTF-8.
    """
    encoding = _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"It is not valid {encoding} text. Save it as UTF-8.") from error
        # What is valid UTF-8 is kept, since a file that was edited in two programs has both.
        text = data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
        text, encoding = text.translate(_STRAY), GUESSED
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        text = _PADDING.sub("", text)
    if "\x00" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise InputError("It is neither text nor a known binary format. Save it as UTF-8 text.")
    # Python's csv module doubles the carriage return on Windows. Joined files repeat the mark.
    for old, new in (("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return text, (encoding or "utf-8")


def _declared_encoding(data: bytes) -> str | None:
    """Find the encoding from a byte-order mark, the zeros of UTF-16, or an XML declaration."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 5 and others.count(0) < len(others) / 20:
            return encoding
    declared = _DECLARED.match(data)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None
