"""Progress, for a person who is watching."""

import shutil
import sys


def watched(quiet: bool) -> bool:
    return sys.stderr.isatty() and not quiet


def status(line: str) -> None:
    """Overwrites the last one; "" clears it."""
    width = min(40, shutil.get_terminal_size().columns - 1)
    print(f"\r{line:{width}.{width}}\r", end="", file=sys.stderr, flush=True)


def tell(quiet: bool, line: str) -> None:
    if not quiet:
        print(line, file=sys.stderr)
