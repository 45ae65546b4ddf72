"""`vflproofs reproduce`."""

import sys
from argparse import Namespace
from concurrent.futures import BrokenExecutor

from vflproofs import report, results
from vflproofs.checking import cluster
from vflproofs.cli.terminal import status, watched
from vflproofs.experiments.reproduce.job import Reproduction
from vflproofs.experiments.reproduce.pieces import Pieces
from vflproofs.experiments.reproduce.protocols import Settings
from vflproofs.report import reproduce_text


def run(options: Namespace) -> int:
    def say(line: str) -> None:
        if not options.quiet:
            print(line, file=sys.stderr)

    def progress(stage: str, done: int, total: int) -> None:
        if watched(options.quiet):
            status(f"{stage}: {done} of {total} pieces" if done < total else "")

    results.check_writable(options.out, "reproduce")
    settings = Settings(options.protocol, options.quick, options.seed)
    job = Reproduction(
        options.figures, options.dataset, settings, options.data, options.compare, say
    )
    pieces = Pieces(options.out / ".pieces")
    try:
        with cluster.executor(options.jobs, options.scheduler) as executor:
            document = job.run(pieces, executor, progress)
    except (KeyboardInterrupt, BrokenExecutor):
        say("\nThe finished pieces are saved. The same command goes on from there.")
        raise
    report.write(options.out, document)
    for caveat in reproduce_text.caveats(document):
        say(caveat)
    if not options.quiet:
        print(*reproduce_text.table(document), sep="\n")
        if pieces.reused:
            print(
                f"{pieces.reused} of {pieces.reused + pieces.computed} pieces were already saved."
            )
        print(f"Report, with a PDF and a CSV of each figure: {options.out / 'index.html'}")
        print(reproduce_text.headline(document))
    return 0
