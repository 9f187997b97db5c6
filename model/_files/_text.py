"""From bytes to text, in the encodings that editors and spreadsheets save."""

import codecs
import re

from .._errors import InputError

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


def decode(data: bytes) -> str:
    r"""The text, with no byte-order mark and with `\n` ending every line."""
    return decode_with_name(data)[0]


def decode_with_name(data: bytes) -> tuple[str, str]:
    """The text and its encoding, which is `GUESSED` if nothing marks it and it is not UTF-8."""
    encoding = _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"It is not valid {encoding} text. Save it as UTF-8.") from error
        text, encoding = _legacy(data.removeprefix(codecs.BOM_UTF8)), GUESSED
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        text = _PADDING.sub("", text)
    if "\x00" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise InputError("It is neither text nor a known binary format. Save it as UTF-8 text.")
    # Python's csv module doubles the carriage return on Windows. Joined files repeat the mark.
    for old, new in (("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return text, (encoding or "utf-8")


def _marked(data: bytes) -> str | None:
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


def _legacy(data: bytes) -> str:
    """Keep what is valid UTF-8, since a file that was edited in two places has both."""
    return data.decode("utf-8", "surrogateescape").translate(_STRAY)
