"""Reading text as people save it, and writing files without ever leaving half of one."""

from __future__ import annotations

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fracblocks.errors import FracblocksError, quote, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
"""From Python's stand-in for a byte that it could not decode, to that byte in Windows-1252."""


def as_path(path: object) -> Path:
    """A file's path, with ~ for the home folder."""
    text = os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else None
    if text is None or "\0" in text:
        raise FracblocksError(f"{quote(path)} is not the path of a file")
    return Path(os.path.expanduser(text) if text.startswith(("~/", "~\\")) else text)


def read_text(path: str | Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line ending as a newline."""
    try:
        with open(as_path(path), "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > limit
            data = b"" if too_large else _read_up_to(stream, limit + 1)
    except (OSError, ValueError) as error:
        raise FracblocksError(f"cannot read the file: {_reason(error)}", file=path) from None
    if too_large or len(data) > limit:
        raise FracblocksError(f"the file is larger than the limit of {limit >> 20} MiB", file=path)
    try:
        text = _decode(data, path)
    except UnicodeError:
        raise FracblocksError("the text is damaged; save it again as UTF-8", file=path) from None
    if "\0" in text:
        raise FracblocksError("this is not a text file; save it as UTF-8 text", file=path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_up_to(stream: BinaryIO, size: int) -> bytes:
    # One read of `size` would allocate all of it, however short the file.
    data = bytearray()
    while len(data) < size and (piece := stream.read(1 << 20)):
        data += piece
    return bytes(data)


def _decode(data: bytes, path: str | Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8:
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return data.decode()
    except UnicodeError:
        return _decode_legacy(data, path)


def _decode_legacy(data: bytes, path: str | Path) -> str:
    """UTF-8 with some stray bytes, or else the Western code page."""
    text = data.decode(errors="surrogateescape")
    sample = re.findall(r"[^\x00-\x7f]", text[: 1 << 20])
    if 2 * sum(ord(character) in _STRAY_BYTES for character in sample) >= len(sample):
        text = data.decode("ascii", errors="surrogateescape")
        if re.search(rb"[\xa1-\xff]{4}", data):  # whole words of accents are another script
            warn(f"{path} is not UTF-8, so its words may be garbled; save it as UTF-8")
    return text.translate(_STRAY_BYTES)


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A stream whose contents replace the file only once they are whole and on the disk."""
    path = as_path(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as stream:  # a pipe or a device cannot be replaced
                yield stream
            return
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise OSError("its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError("it is read-only")
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        try:
            with open(draft, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FracblocksError(f"cannot write the file: {_reason(error)}", file=path) from None


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
