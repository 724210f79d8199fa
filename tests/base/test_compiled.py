import importlib
import sys

import pytest

import ndc.heuristics
from ndc.base.jit import compiled

CALLEE = "from ndc.base.jit.compiled import inner\n@inner\ndef callee():\n    return {}\n"
CALLER = """
from ndc.base.jit.compiled import tight
from ndc.heuristics.trial_callee import callee
@tight
def caller():
    return callee()
"""


@pytest.fixture
def in_a_fresh_import(tmp_path, monkeypatch):
    """Gives what the caller returns, and whether it came from the cache."""
    monkeypatch.setattr(ndc.heuristics, "__path__", [*ndc.heuristics.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "trial_caller.py").write_text(CALLER)

    def in_a_fresh_import(value):
        (tmp_path / "trial_callee.py").write_text(CALLEE.format(value))
        importlib.invalidate_caches()
        compiled._digest.cache_clear()
        caller = importlib.import_module("ndc.heuristics.trial_caller").caller
        result = caller(), bool(caller.stats.cache_hits)
        del sys.modules["ndc.heuristics.trial_caller"], sys.modules["ndc.heuristics.trial_callee"]
        return result

    return in_a_fresh_import


def with_one_bit_flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("ending", "damage"),
    [("nbi", lambda data: b""), ("nbc", lambda data: data[:99]), ("nbc", with_one_bit_flipped)],
)
def test_a_damaged_cache_is_rebuilt(in_a_fresh_import, tmp_path, ending, damage):
    in_a_fresh_import(1)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [in_a_fresh_import(1) for _ in range(2)] == [(1, False), (1, True)]


def test_a_cached_function_is_compiled_again_when_the_file_of_one_that_it_calls_changes(in_a_fresh_import):
    assert [in_a_fresh_import(value) for value in (1, 1, 2)] == [(1, False), (1, True), (2, False)]
