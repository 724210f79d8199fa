"""A digest of what a `Problem` asks, which tells whether a saved bound or status is about this problem.

It covers every declared field but the notes, the derived fields, and the optional fields that are not in use.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ndc.base.ragged import Ragged
from ndc.problem.fields import DeclaredFields, Derived, Note
from ndc.problem.problem import Problem
from ndc.problem.routing import RoutingRule

_DROPPED_BITS = 16
"""The low bits of a float that are ignored: machines may differ in the last digit, and eleven digits tell specs apart."""

_known: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()


def fingerprint(problem: Problem) -> str:
    """Comments, layout, the file's name and data that nothing reads leave it as it is."""
    if problem not in _known:
        digest = hashlib.sha256()
        for piece in _pieces(problem):
            digest.update(piece)
        _known[problem] = digest.hexdigest()[:16]
    return _known[problem]


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, DeclaredFields):
        value = {
            each.fingerprint_key or name: getattr(value, name)
            for name, each in value.declarations.items()
            if not isinstance(each, Note | Derived) and not each.is_unused(getattr(value, name))
        }
    elif isinstance(value, Ragged):
        value = {"start": value.start, "values": value.values}
    elif isinstance(value, RoutingRule):
        value = value.name
    if isinstance(value, Mapping):
        for key in sorted(value):
            yield key.encode()
            yield from _pieces(value[key])
    elif isinstance(value, np.ndarray | np.number | float):
        array = np.atleast_1d(value)
        yield repr(array.shape).encode()
        bits = (array.astype("<f8") + 0.0).view("<u8")
        yield ((bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS).tobytes()
    elif isinstance(value, tuple) and value and not isinstance(value[0], str | int):
        for item in value:
            yield from _pieces(item)
    else:
        yield json.dumps(value).encode()
