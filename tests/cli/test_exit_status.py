"""How the real command ends when it is stopped, or cannot print."""

import os
import subprocess
import sys

import pytest

import ndc
from support.running import CASES

SPEC = CASES / "solve" / "four_cities.nd"
EXPORT_WITH_A_HITCH = """
import os, signal, sys
from ndc import exports
from ndc.cli import main

def write_program(program, files):
    with files[0].writing():
        {hitch}

exports.write_program = write_program
main.main()
"""
HITCHES = {
    "Ctrl-C": ("signal.raise_signal(signal.SIGINT)", 130),
    "turned into another error": (
        "try: signal.raise_signal(signal.SIGTERM)\n        except KeyboardInterrupt: raise ImportError",
        143,
    ),
    # The C function runs for hours, and looks for no signal.
    "in a solver": (
        "import hashlib, threading; threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGTERM)).start(); "
        "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1, 4096)",
        143,
    ),
}


@pytest.mark.parametrize(("hitch", "status"), HITCHES.values(), ids=HITCHES)
def test_a_signal_leaves_no_traceback_and_no_scratch_file(tmp_path, hitch, status):
    command = [sys.executable, "-c", EXPORT_WITH_A_HITCH.format(hitch=hitch), "export", SPEC, "-o", "a.lp"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert (result.returncode, result.stderr, os.listdir(tmp_path)) == (status, "", [])


def test_a_closed_pipe_loses_no_design(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as closed:
        command = [sys.executable, "-m", "ndc", "solve", SPEC, "-o", "a.json"]
        assert subprocess.run(command, cwd=tmp_path, stdout=closed, stderr=closed).returncode == 141
    assert ndc.verify(ndc.load(SPEC), tmp_path / "a.json").ok


@pytest.mark.parametrize("redirection", [">&-", "1</dev/null"])
def test_any_other_failure_to_print_is_an_error(redirection):
    command = ["sh", "-c", f'"$0" -m ndc --version {redirection}', sys.executable]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2 and result.stderr.startswith("ndc: cannot write to standard output")
