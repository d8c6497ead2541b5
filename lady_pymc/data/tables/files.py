"""From a file to the bytes of the tables in it: unpacked, and text in UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import tarfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import IO

from lady_pymc._util.memory import require_memory
from lady_pymc.network.reader import Source

_COMPRESSED: dict[bytes, ModuleType] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_DAMAGED = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_WESTERN_WORD = re.compile(r"[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽž’°µ–—]+|[^A-Za-z]")
_GROWTH = 8  # bytes of memory that reading takes for each byte of text


def name_of(source: Source) -> str:
    """What to call a path or an open file in a message."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else "the file"


def contents(source: Source) -> dict[str, bytes]:
    """The bytes of a path or an open file, unpacked. An archive gives each of its files by name."""
    name = name_of(source)
    if hasattr(source, "read"):
        data = source.read()
        return _unpack(data.encode() if isinstance(data, str) else data, name)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"A table must be a path, an open file or a DataFrame, not {type(source).__name__}.")
    path = Path(source).expanduser()
    _require(path.stat().st_size, name)
    return _unpack(path.read_bytes(), name)


def kind_of(data: bytes) -> str:
    """What the bytes hold, whatever the file is called: "xlsx", "workbook" for other kinds, "parquet" or "text"."""
    if data.startswith(b"PK"):
        if b"xl/workbook.xml" in data:
            return "xlsx"
        if b"xl/workbook.bin" in data or b"opendocument.spreadsheet" in data[:200]:
            return "workbook"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    return "parquet" if data.startswith(b"PAR1\x15") else "text"


def as_utf8(data: bytes, name: str, encoding: str | None, *, insist: bool) -> tuple[bytes, str]:
    """Text in UTF-8, and the encoding that it had. Unless we `insist`, `encoding` is for text that is not Unicode."""
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"There is no encoding {encoding!r}. Give one such as encoding='cp1252'.") from None
    found = encoding if insist and encoding else _wide_encoding(data)
    if found is None:
        controls = len(_CONTROL.findall(data[:4096])) + data[:4096].count(0) // 8
        if controls > 2 + len(data[:4096]) // 100:
            raise ValueError(f"{name} is not a table. Give text (CSV, TSV or with spaces), Excel or Parquet.")
        found = "utf-8" if _is_utf8(data) else encoding or _code_page(data, name)
    if found == "utf-8" and not encoding:
        data = data.replace(codecs.BOM_UTF8, b"") if b"\xef" in data else data
    else:
        try:
            data = data.decode(found).replace("\ufeff", "").encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ValueError(f"{name}, line {line}, is not {found} text. Give its encoding with encoding=.") from None
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    return (data.replace(b"\0", b"") if b"\0" in data else data).removesuffix(b"\x1a"), found


def _unpack(data: bytes, name: str) -> dict[str, bytes]:
    try:
        for magic, module in _COMPRESSED.items():
            if re.match(magic, data):
                return _unpack(_read(module.open(io.BytesIO(data)), name), name)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and kind_of(data) == "text":
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                files = {item: _read(archive.open(item), name) for item in archive.namelist() if _is_content(item)}
        elif data[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(data)) as tar:
                items = [item for item in tar if item.isfile() and _is_content(item.name)]
                files = {item.name: _read(stream, name) for item in items if (stream := tar.extractfile(item))}
        else:
            return {"": data}
    except _DAMAGED as error:
        raise ValueError(f"{name} cannot be unpacked: it is cut, damaged or locked ({error}). Copy it again.") from None
    return {
        f"{item}/{inner}".rstrip("/"): unpacked
        for item, packed in files.items()
        for inner, unpacked in _unpack(packed, name).items()
    }


def _is_content(item: str) -> bool:
    return not (item.endswith("/") or item.startswith("__MACOSX") or PurePosixPath(item).name.startswith("."))


def _read(stream: IO[bytes], name: str) -> bytes:
    pieces = []
    while piece := stream.read(2**24):
        pieces.append(piece)
        _require(sum(map(len, pieces)), name)
    return b"".join(pieces)


def _require(size: int, name: str) -> None:
    require_memory(_GROWTH * size, f"reading {name}", "split it by time, and read the later parts with like=")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:1000:2], data[1:1000:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.4 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _code_page(data: bytes, name: str) -> str:
    """Windows' Western code page, if the text reads as Western words in it. No file marks its code page."""
    from charset_normalizer import from_bytes

    escaped = data.decode(errors="surrogateescape")
    stray = [match.start() for match in re.finditer("[\udc80-\udcff]", escaped[: 2**26])] or [len(escaped)]
    line = escaped.count("\n", 0, stray[0]) + 1
    if len(re.findall("[\x80-\udc7f\udd00-\U0010ffff]", escaped[: 2**26])) >= len(stray):
        raise ValueError(
            f"{name} mixes encodings, it seems: parts of it read as UTF-8, but line {line} does not. "
            "Mend that line, or give the encoding with encoding=."
        )
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data)))
    texts = [word.decode("cp1252", errors="replace").replace("\xa0", " ") for word in words]

    if all(map(_is_western, texts)):
        warnings.warn(
            f"{name} is not UTF-8, and was read in the encoding cp1252, which gives {texts[0]!r}. "
            "If that is wrong, give another with encoding=.",
            stacklevel=2,
        )
        return "cp1252"
    guesses = [match.encoding for match in from_bytes(b" ".join(words[:2000]), cp_isolation=_CODE_PAGES)][:3]
    readings = [f"encoding='{guess}' gives {words[0].decode(guess, errors='replace')!r}" for guess in guesses]
    usual = f"encoding= may be one of {', '.join(_CODE_PAGES)}"
    raise ValueError(
        f"{name}, line {line}, is not UTF-8, and the file does not mark its encoding. "
        f"Save it as UTF-8, or name the encoding: {'; '.join(readings) or usual}."
    )


def _is_western(word: str) -> bool:
    """Whether accents stand among plain letters. In the wrong code page, whole words turn into accents and signs."""
    if "\ufffd" in word or re.search(r"[^\x00-\x7f]{3}|^[^\x00-\x7f]{2}$", word):
        return False
    return all(_WESTERN_WORD.fullmatch(part) for part in word.strip("“”«»…").split())
