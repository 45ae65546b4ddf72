"""The command line. Exit 0: all as expected. Exit 1: something is not. Exit 2: bad input."""

import io
import os
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from importlib import import_module

from vflproofs.cli.arguments import parser
from vflproofs.errors import ClusterError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an ASCII pipe must not cost anyone a result
            stream.reconfigure(errors="backslashreplace")
    try:
        options = parser().parse_args(argv)
        # Imported only now, so that --help is quick.
        code = int(import_module(f"vflproofs.cli.{options.command}").run(options))
        sys.stdout.flush()
        return code
    except InputError as error:
        print("vflproofs:", *str(error).splitlines(), file=sys.stderr)
        return 2
    except BrokenExecutor as error:
        died = "a worker died, perhaps for lack of memory. Try --jobs 1."
        print("vflproofs:", error if isinstance(error, ClusterError) else died, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nvflproofs: interrupted. Any earlier report is still whole.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
