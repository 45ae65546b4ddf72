"""The command line. Exit 0: all as expected. Exit 1: something is not. Exit 2: bad input."""

import os
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module

from vflproofs.cli.arguments import parser
from vflproofs.cli.terminal import Plain
from vflproofs.errors import ClusterError, InputError
from vflproofs.text import brief


def main(argv: Sequence[str] | None = None) -> int:
    with redirect_stdout(Plain(sys.stdout)), redirect_stderr(Plain(sys.stderr)):
        try:
            return _run(argv)
        except InputError as error:
            return _refuse(2, error)
        except BrokenExecutor as error:
            died = "a worker died, perhaps for lack of memory. Try --jobs 1."
            return _refuse(1, error if isinstance(error, ClusterError) else died)
        except KeyboardInterrupt:
            print(file=sys.stderr)
            return _refuse(130, "interrupted. Any earlier report is still whole.")
        except MemoryError:
            return _refuse(2, "out of memory. Ask for less, or try --jobs 1.")
        except BrokenPipeError:  # as under `| head`
            return 141
        except OSError as error:
            if error.filename:
                cause = f"cannot use {str(error.filename)!r}: {error.strerror}"
                return _refuse(2, f"{cause}. Check the path and its permissions.")
            return _refuse(2, f"{error.strerror or error}. Check the disk and where output goes.")
        finally:
            _drop_unwritten()


def _run(argv: Sequence[str] | None) -> int:
    try:
        options = parser().parse_args(argv)
        # Imported only now, so that --help is quick.
        return int(import_module(f"vflproofs.cli.{options.command}").run(options))
    finally:
        sys.stdout.flush()


def _refuse(code: int, message: object) -> int:
    with suppress(OSError):  # this stream may be full too
        print("vflproofs:", brief(str(message)), file=sys.stderr)
    return code


def _drop_unwritten() -> None:
    """Or Python would try again as it exits, and print its own error."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
