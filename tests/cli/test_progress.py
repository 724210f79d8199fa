"""The live line of progress in a terminal."""

import io
import sys

import pytest
from rich.text import Text

from ndc.base import audience
from ndc.cli import options
from ndc.cli.progress import ProgressDisplay


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.mark.parametrize("say", [audience.note, lambda text: audience.warn([text])])
def test_a_message_is_not_appended_to_the_live_line(say, monkeypatch):
    screen = io.BytesIO()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal(screen, "utf-8", write_through=True))
    with options.listening(), ProgressDisplay(0.0, 20.0, is_plain=False).shown() as live:
        live.refresh()
        say("[bold]a message")
    rewritten = screen.getvalue().decode().replace("\r", "\n")
    assert "[bold]a message" in Text.from_ansi(rewritten).plain.splitlines()
