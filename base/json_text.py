"""JSON as ndc's result files have it: a line for each key, and a line for each record of a table."""

from collections.abc import Iterator, Mapping
from typing import Any

import orjson


def json_bytes(content: Mapping[str, Any]) -> bytes:
    """UTF-8 without a final line end. Each list or iterator is a table. JSON has no infinity, so that is null."""
    lines = {
        key: _rows(value) if isinstance(value, list | Iterator) else value for key, value in content.items()
    }
    return orjson.dumps(lines, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY)


def json_text(content: Mapping[str, Any]) -> str:
    return json_bytes(content).decode() + "\n"


def _rows(table: Any) -> list[orjson.Fragment]:
    """orjson leaves a fragment as it is, so each record stays on one line."""
    # As text, since each result of `dumps` holds on to a buffer many times its size.
    return [orjson.Fragment(orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY).decode()) for row in table]
