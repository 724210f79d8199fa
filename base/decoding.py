"""Decodes a user's file. If its code page has to be assumed, the user is told so."""

import codecs
import json
import logging
import re

from ndc.base.diagnostics import NdcError, Place

Doubt = tuple[str, Place]
"""The text of a warning, and the character that it is about."""

_DECLARATION = re.compile(rb"""\s*(?:<\?xml[^>]*|#\s*)encoding\s*[:=]\s*["']?(?!(?i:utf))([\w-]+)""")
# Python also has codecs that are not encodings of files, such as unicode_escape.
_FILE_ENCODINGS = re.compile(r"utf-(8|16|32)|ascii|cp\d|iso8859|mac-|koi8|shift_jis|euc_|gb|big5|tis")

logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


def checked_encoding(name: str, place: Place) -> str:
    try:
        if _FILE_ENCODINGS.match(codecs.lookup(name).name):
            return name
    except (LookupError, ValueError):
        pass
    raise NdcError(f"'{name}' is not a known encoding, such as utf-8, windows-1250 or shift_jis", place)


def decode(data: bytes, file: str, encoding: str | None, takes_options: bool) -> tuple[str, Doubt | None]:
    """The text, and a doubt if it is not Unicode and nothing states its code page."""
    from bs4.dammit import UnicodeDammit

    unicode = json.detect_encoding(data)
    declared = (line := _DECLARATION.match(data[:200])) and line[1].decode()
    decoded = UnicodeDammit(
        data, user_encodings=[encoding] if encoding else [unicode, declared or "windows-1252"]
    )
    text, tries = decoded.unicode_markup or "", len(decoded.tried_encodings)
    if tries == 1 or not text:
        return text, None
    # The first try was by the byte-order mark, the option, or as Unicode. Only the last of these allows a second.
    stated = decoded.detector.sniffed_encoding or encoding
    is_whole = tries == 2 and not stated
    if declared and not stated:
        stated = checked_encoding(declared, Place(file, 1))
        if is_whole:
            return text, None

    damaged = data.decode(stated or unicode, "replace")
    position = damaged.find("\ufffd")
    if stated:
        raise NdcError(f"this is not {stated} text", _place(damaged, position, file))
    how = (
        '{ encoding: "windows-1250" } after its name'
        if takes_options
        else "a first line # encoding: windows-1250"
    )
    remedy = f"save the file as UTF-8, or state its code page with, say, {how}"
    if not is_whole:
        raise NdcError(f"this is not UTF-8 text; {remedy}", _place(damaged, position, file))
    # Read in one encoding, a file that mixes two would make two nodes of one name.
    if len(damaged) - len(damaged.encode("ascii", "ignore")) >= 2 * damaged.count("\ufffd"):
        raise NdcError(
            f"the file is mostly UTF-8, but this is not; {remedy}", _place(damaged, position, file)
        )
    position = len(damaged[:position].encode())
    cause = f"not being UTF-8, this is read as windows-1252; if '{text[position]}' is wrong, {remedy}"
    return text, (cause, _place(text, position, file))


def _place(text: str, position: int, file: str) -> Place:
    before = re.split(r"\r\n?|\n", text[:position])
    after = re.split(r"[\r\n]", text[position : position + 200])[0]
    return Place(file, len(before), len(before[-1]) + 1, 1, before[-1] + after)
