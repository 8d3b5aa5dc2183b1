"""The text of a typed file, whatever the editor or word processor that saved it."""

from __future__ import annotations

import codecs
import re

from pro2solve._core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Typographic spaces, dashes and quotes, and marks that cannot be seen.
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u2010\u2011\u2013\u2212", "-"),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u201c\u201d", '"'),
        **dict.fromkeys("\u200b\ufeff\x1a", ""),
    }
)


def decode(content: bytes, source: str) -> str:
    """UTF-8, -16, -32 or Windows-1252 as plain text with `\\n` between lines."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{source} is not a text file; save it as plain text in UTF-8")
    return re.sub(r"\r+\n|\r", "\n", text).translate(_PLAIN)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[::2].count(0) > len(content) / 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
