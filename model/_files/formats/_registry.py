"""The list of formats, and the choice of the one that reads a file.

To add a format, write its reader in a module of this folder and add one `Format` to `FORMATS`.

A file is recognised by its content before its name. After gzip, bz2 or xz is undone, the first
of these decides: its first bytes or a zip's members, the `format` option, the opening of its text,
a keyword near its top, counts that fit the rest, and its suffix. Unless `_unread` names it, any
other text is a table.
"""

import hashlib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from ..._errors import InputError
from .._bytes import (
    GUESSED,
    decode,
    decode_with_name,
    load,
    member,
    open_zip,
    uncompressed_name,
    unpack,
)
from .._context import LAYOUTS, TABLE_OPTIONS, ReadContext, listed
from .._network import ParsedNetwork
from . import _unread
from ._gml import read_gml
from ._json import read_json
from ._matlab import read_mat
from ._matrix_market import lacks_banner, read_market
from ._mesh import OFF, is_obj, read_obj, read_off
from ._metis import is_hmetis, is_metis, read_hmetis, read_metis
from ._neighbour_lists import is_lgl, is_sif, read_lgl, read_sif
from ._netzschleuder import netzschleuder_folder, read_netzschleuder
from ._numpy import is_npz, read_npy, read_npz
from ._nverts import nverts_files, read_nverts
from ._pajek import read_pajek
from ._stack import Contents, pick
from ._text import read_text
from ._workbook import read_workbook
from ._xml import read_xml

# The options that only some formats take, each with what a refusal calls the other formats.
_OPTIONS = {
    **dict.fromkeys(TABLE_OPTIONS, "a graph file"),
    "separator": "a file that is no table of text",
    "sheet": "a file that is no workbook",
    "variable": "a file that holds one network",
}
# The suffixes that say what a table's rows mean.
_LAYOUT_OF = {".adjlist": "adjlist", ".ncol": "edges"}
_NO_DATA = re.compile(r"/$|(^|/)(\.|__MACOSX|readme|licen[cs]e)", re.IGNORECASE)
_HEAD = 20_000
_XML = r"(?i)\s*<(\?xml|!|(\w+:)?(graphml|gexf|html|gxl|graph\s)\b)"
_JSON = r'\s*(\{\s*("[^"\n]*"\s*:|\})|\[\s*([\[{]|\]\s*$))'
_MARKET = r"(?i)\s*%+\s*MatrixMarket"


@dataclass(frozen=True)
class Format:
    """A kind of file: what it is called, how it is recognised, and how it is read.

    Attributes
    ----------
    name
        The value of the `format` option that asks for it.
    read
        The reader. It gets the unpacked bytes of a binary format, which is one with `magic` or
        `members`; a list of texts if the format has `files`; and otherwise the decoded text.
        It returns a network, or a `Stack` of them.
    aliases
        Other values of `format` that mean the same, in lower case and with hyphens.
    options
        Which of the `_OPTIONS` apply. The others are refused. A format that
        takes "columns" may hold a table, and so also takes `format="edges"` and the like.
    layouts
        The layouts that `format` may name for a format that holds no table.
    magic
        A regular expression for the first bytes of a binary file.
    weak_magic
        The same, but trusted only if the suffix or the `format` option names this format too.
    members
        For a format that is a zip archive, a test of the names in it.
    opening
        A regular expression for the beginning of a text file.
    keyword
        A regular expression that is searched for near the top, if no format's opening matches.
    fits
        For a format that looks like a table, a test of the text and the suffix. It is not asked if
        an option for tables is given. It adds a doubt if a table could pass it by chance.
    suffix
        The suffix that claims a file which nothing else identifies. Give none that tables have
        too, as they do .net and .mtx.
    files
        For a format of several files, a function from the path of one to the paths of all, or
        to None if the file is not of this format.
    noun
        What a refused option's message calls such a file, if the usual words do not fit.
    """

    name: str
    read: Callable[[Any, ReadContext], Contents]
    aliases: Sequence[str] = ()
    options: Collection[str] = ()
    layouts: Collection[str] = ()
    magic: bytes = b""
    weak_magic: bytes = b""
    members: Callable[[list[str]], bool] | None = None
    opening: str = ""
    keyword: str = ""
    fits: Callable[[str, str, ReadContext], bool] | None = None
    suffix: str | None = None
    files: Callable[[Path, ReadContext], Sequence[Path] | None] | None = None
    noun: str = ""

    @property
    def is_binary(self) -> bool:
        return bool(self.magic or self.members)


def _read_archive(data: bytes, context: ReadContext) -> Contents:
    """Read the one network in a zip archive. In The Virtual Brain's, that is weights.txt."""
    archive = open_zip(data, context)
    names = [name for name in archive.namelist() if not _NO_DATA.search(name)]
    folder = netzschleuder_folder(names)
    if folder is not None and context.variable is None:
        return read_netzschleuder(archive, folder, context)
    if context.format == "netzschleuder":
        raise InputError("It is not edges.csv, nodes.csv and gprops.csv. Leave format out.")
    weights = [name for name in names if re.search(r"(^|/)weights\.txt(\.\w+)?$", name)]
    likely = [context.variable] if context.variable is not None else weights or names
    if len(likely) != 1 or likely[0] not in archive.namelist():
        raise InputError(
            f"The archive holds {listed(names, 12) or 'nothing'}. Choose one with variable."
        )
    (name,) = likely
    context.notes.append(f"{name} in a zip archive")
    is_tvb = context.format == "tvb" or (name in weights and context.format is None)
    inner = replace(context, variable=None, format="matrix" if is_tvb else context.format)
    parsed = _parse_bytes(member(archive, name), name, inner, archived=True)
    return replace(parsed, format="tvb") if is_tvb and isinstance(parsed, ParsedNetwork) else parsed


_ZIP = Format("zip", _read_archive, options=_OPTIONS, magic=rb"PK(\x03\x04|\x05\x06)")
_TEXT = Format(
    "text", read_text, aliases=["csv", "tsv", "txt"], options=[*TABLE_OPTIONS, "separator"]
)
FORMATS = (
    _TEXT,
    Format(
        "workbook",
        read_workbook,
        aliases=["xlsx", "xls"],
        options=[*TABLE_OPTIONS, "sheet"],
        magic=rb"\xd0\xcf\x11\xe0",
        members=lambda names: "xl/workbook.xml" in names,
    ),
    Format("npy", read_npy, options=TABLE_OPTIONS, magic=rb"\x93NUMPY"),
    Format("npz", read_npz, options=[*TABLE_OPTIONS, "variable"], members=is_npz),
    Format(
        "mat",
        read_mat,
        options=[*TABLE_OPTIONS, "variable"],
        magic=rb"MATLAB [57]",
        weak_magic=rb"(?s).{0,2}\x00\x00",  # Format 4 begins with a small integer, and no name.
        suffix=".mat",
    ),
    Format(
        "mtx",
        read_market,
        aliases=["matrix-market"],
        options=["columns"],
        opening=_MARKET,
        fits=lacks_banner,
    ),
    replace(_ZIP, name="tvb"),
    replace(_ZIP, name="netzschleuder"),
    Format("graphml", read_xml, opening=_XML, suffix=".graphml"),
    Format("gexf", read_xml, suffix=".gexf"),
    Format("gml", read_gml, keyword=r"(?im)^[ \t]*graph\s*\[", suffix=".gml"),
    Format("pajek", read_pajek, aliases=["net"], keyword=r"(?im)^[ \t]*\*vertices\s+\d"),
    Format("json", read_json, ["node-link"], TABLE_OPTIONS, opening=_JSON, suffix=".json"),
    Format("hif", read_json, options=["columns"]),
    Format("hmetis", read_hmetis, ["hgr"], layouts=["facets"], fits=is_hmetis),
    Format("metis", read_metis, ["chaco"], fits=is_metis),
    Format("lgl", read_lgl, fits=is_lgl),
    Format("sif", read_sif, fits=is_sif),
    Format("off", read_off, layouts=["facets"], opening=OFF, suffix=".off", noun="a mesh"),
    Format("obj", read_obj, layouts=["facets"], fits=is_obj, suffix=".obj", noun="a mesh"),
    Format("nverts", read_nverts, files=nverts_files, noun="an nverts file"),
)


def format_named(given: str | None) -> str | None:
    """Translate the user's spelling of a format or a layout, such as "CSV", to its name."""
    if given is None:
        return None
    spelling = str(given).lower().replace("_", "-").replace(" ", "-")
    known = {**LAYOUTS, **{format.name: format.aliases for format in FORMATS}}
    for name, aliases in known.items():
        if spelling in (name, *aliases):
            return name
    raise InputError(f"There is no format {given!r}. Choose from {', '.join(known)}.")


def parse_file(path: Path, context: ReadContext) -> tuple[ParsedNetwork, str]:
    """Parse a file of any format. Return its network, and the hash of all that was read."""
    contents, sha256 = open_file(path, context)
    return pick(contents, context), sha256


def open_file(path: Path, context: ReadContext) -> tuple[Contents, str]:
    """Parse a file as `parse_file` does, but leave a stack whole."""
    data = load(path, context)
    for format in FORMATS:
        if format.files and (paths := format.files(path, context)):
            _refuse_options([format], context)
            parts = [data if part == path else load(part, context) for part in paths]
            digest = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts))
            texts = [decode(unpack(part, context)) for part in parts]
            return format.read(texts, context), digest.hexdigest()
    return _parse_bytes(data, path.name, context), hashlib.sha256(data).hexdigest()


def _parse_bytes(
    data: bytes, name: str, context: ReadContext, *, archived: bool = False
) -> Contents:
    """Parse one file, or one member of an archive, unless `format` contradicts its content."""
    data = unpack(data, context)
    if context.format is None and not _is_described(context):
        _unread.refuse_by_name(uncompressed_name(name.lower()))
    _unread.refuse_by_bytes(data)
    suffix = PurePosixPath(uncompressed_name(name.lower())).suffix
    asked = next((format for format in FORMATS if format.name == context.format), None)
    found = _binary_format(data, suffix, context)
    texts = [format for format in FORMATS if not format.is_binary]
    _refuse_options([found] if found else texts, context)
    if found is None and asked in (None, *texts):
        return _parse_text(data, asked, suffix, context)
    if found is not None and (not archived if found is _ZIP else asked in (None, found)):
        return found.read(data, context)
    if context.format is None:
        raise InputError("It is an archive in an archive. Unpack it.")
    actual = (found or _TEXT).name
    raise InputError(f"Its format is {actual}, not {context.format}. Leave format out.")


def _is_described(context: ReadContext) -> bool:
    """Tell whether the options describe a table, which no guess at a format may overrule."""
    return any(getattr(context, option) is not None for option in _TEXT.options)


def _parse_text(data: bytes, asked: Format | None, suffix: str, context: ReadContext) -> Contents:
    text, encoding = decode_with_name(data)
    format = asked or _text_format(text, suffix, context)
    _refuse_options([format], context)
    if context.layout not in (None, *format.layouts) and "columns" not in format.options:
        context.refuse("format", reason=format.noun or _OPTIONS["columns"])
    if format is _TEXT and suffix in _LAYOUT_OF and context.layout is None:
        context = replace(context, format=_LAYOUT_OF[suffix])
    parsed = format.read(text, context)
    if encoding != "utf-8":
        context.notes.append(f"encoded in {encoding}")
    names = parsed.names if isinstance(parsed, ParsedNetwork) else ()
    if encoding == GUESSED and (odd := [n for n in names if not str(n).isascii()]):
        context.doubts.append(
            f"It is not UTF-8, and was read as {GUESSED}. "
            f"If names such as {listed(odd, 2)} look wrong, save it as UTF-8."
        )
    return parsed


def _refuse_options(formats: Sequence[Format], context: ReadContext) -> None:
    """Refuse each given option that none of these formats takes."""
    for option, others in _OPTIONS.items():
        if not any(option in format.options for format in formats):
            context.refuse(option, reason=formats[0].noun or others)


def _binary_format(data: bytes, suffix: str, context: ReadContext) -> Format | None:
    """Recognise a binary format, or return None for what must be text."""
    if re.match(_ZIP.magic, data):
        names = open_zip(data, context).namelist()
        found = next((f for f in FORMATS if f.members and f.members(names)), _ZIP)
        if found is _ZIP and ("content.xml" in names or "xl/workbook.bin" in names):
            raise InputError("This kind of workbook is not read. Save it as xlsx or CSV.")
        return found
    if re.match(rb"\x80[\x02-\x05]", data):
        raise InputError("It is a pickle, which could run code. Save it as an edge list.")
    for format in FORMATS:
        named = suffix == format.suffix or context.format == format.name
        patterns = (format.magic, format.weak_magic) if named else (format.magic,)
        if any(pattern and re.match(pattern, data) for pattern in patterns):
            return format
    return None


def _text_format(text: str, suffix: str, context: ReadContext) -> Format:
    """Recognise a format from its text. Of several whose marks match, the last listed wins."""
    head = text[:_HEAD]
    marked = [f for f in FORMATS if f.opening and re.match(f.opening, head)]
    marked = marked or [f for f in FORMATS if f.keyword and re.search(f.keyword, head)]
    if marked:
        return marked[-1]
    if context.skip_rows is None:
        _unread.refuse_by_text(head)
    for format in () if _is_described(context) else FORMATS:
        if format.fits and format.fits(text, suffix, context):
            return format
    return next((f for f in FORMATS if f.suffix == suffix and not f.is_binary), _TEXT)
