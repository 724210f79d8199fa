"""The checksum that ends a solution file, by which a later run tells whether someone has edited it."""

import hashlib
from collections.abc import Mapping
from typing import Any

from ndc.base.json_text import json_bytes

CHECKSUM_KEY = "checksum"
_LAST_KEY = f',\n  "{CHECKSUM_KEY}": '.encode()


def with_checksum(content: Mapping[str, Any]) -> bytes:
    """The content as JSON, whose last key is a checksum of the text before it."""
    body = json_bytes(content).removesuffix(b"\n}")
    return body + _ending(body)


def is_unedited(data: bytes) -> bool:
    """Whether a solution file ends with the checksum of the text before it."""
    return data.endswith(_ending(data.rpartition(_LAST_KEY)[0]))


def _ending(body: bytes) -> bytes:
    return _LAST_KEY + f'"{hashlib.sha256(body).hexdigest()[:16]}"\n}}\n'.encode()
