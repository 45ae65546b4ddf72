"""The terminal: progress for a person who is watching, and streams that only ever show text."""

import io
import shutil
import sys
from typing import Any, TextIO

from vflproofs.text import inline, visible


class Plain:
    """A stream on which a user's names and errors cannot move the cursor or set a color."""

    def __init__(self, stream: TextIO) -> None:
        if isinstance(stream, io.TextIOWrapper):  # an ASCII pipe must not cost anyone a result
            stream.reconfigure(errors="backslashreplace")
        self.stream = stream

    def write(self, text: str) -> int:
        return self.stream.write(visible(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


def watched(quiet: bool) -> bool:
    return sys.stderr.isatty() and not quiet


def status(line: str) -> None:
    """Overwrites the last one; "" clears it."""
    width = min(40, shutil.get_terminal_size().columns - 1)
    stream = getattr(sys.stderr, "stream", sys.stderr)
    print(f"\r{inline(line):{width}.{width}}\r", end="", file=stream, flush=True)


def tell(quiet: bool, line: str) -> None:
    if not quiet:
        print(line, file=sys.stderr)
