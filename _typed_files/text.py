"""The text of a typed file, whatever the editor or word processor that saved it."""

from __future__ import annotations

import codecs
import re

from _typed_files.faults import FileFault

# Typographic spaces, dashes and quotes, and marks that cannot be seen.
TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u2010\u2011\u2013\u2212", "-"),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u201c\u201d", '"'),
        **dict.fromkeys("\u200b\ufeff\x1a", ""),
    }
)
_CODE_FENCE = re.compile(r"^[ \t]*(```|~~~)[ \w]*$", re.MULTILINE)
_PADDING = re.compile(r'(?<!\0)\0{1,80}(?=[,;\t"])')  # Of a cell of fixed width.


def unicode_encoding(head: bytes) -> str:
    """UTF-8, -16 or -32, for a file that begins with these bytes."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8-sig"


def plain_text(content: bytes) -> str:
    """Unicode or Windows-1252 as plain text with `\\n` between lines, and no code fence."""
    try:
        text = content.decode(unicode_encoding(content[:4096]))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = _PADDING.sub("", text)
    if "\0" in text:
        raise FileFault("this is not a text file; save it as plain text in UTF-8")
    return _CODE_FENCE.sub("", re.sub(r"\r+\n?", _line_ends, text).translate(TYPOGRAPHY))


def _line_ends(returns: re.Match[str]) -> str:
    return "\n" if returns[0].endswith("\n") else "\n" * len(returns[0])
