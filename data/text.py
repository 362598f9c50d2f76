"""From a file to text: the checks on the file, and its encoding."""

from __future__ import annotations

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nordemand.data.errors import InputError, did_you_mean

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends."""
    check_file(path, limit, str(path))
    with file_errors(str(path)):
        return decode(path.read_bytes(), str(path))


@contextmanager
def file_errors(name: str) -> Iterator[None]:
    """Report what the operating system refuses as bad input."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{name}: cannot be read ({cause}). Check its name and permissions.") from None


def check_file(path: Path, limit: int | None, name: str) -> int:
    """The size of an ordinary file; anything else, or a file over `limit` bytes, is refused."""
    with file_errors(name):
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError, ValueError):
            near: list[str] = []
            with suppress(OSError, ValueError):
                near = os.listdir(path.parent)
            raise InputError(
                f"{name}: no such file in {path.absolute().parent}.{did_you_mean(path.name, near)}"
            ) from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{name}: this is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{name}: this is a pipe or a device. Save the content to a file and name that.")
    if limit is not None and status.st_size > limit:
        raise InputError(
            f"{name}: the file has {status.st_size:,} bytes and the limit is {limit:,}. "
            "Check that it is the right file, or split it."
        )
    return status.st_size


def marked_encoding(start: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark or the zero bytes of UTF-16 show."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Text with plain line ends. Bytes that are neither marked nor UTF-8 are taken as Windows-1252."""
    known = marked_encoding(raw) or encoding
    try:
        text = raw.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            row = raw[: error.start].decode(known, "replace").count("\n") + 1
            raise InputError(
                f"{name}, row {row}: this is not valid {known} text. Save the file as UTF-8."
            ) from None
        text = raw.decode("cp1252", "replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name}: this is not a text file. Check that it is the right file.")
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\0\x1a")
