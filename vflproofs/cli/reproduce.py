"""`vflproofs reproduce`."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial

from vflproofs import report, results
from vflproofs.checking import cluster
from vflproofs.cli.terminal import status, tell, watched
from vflproofs.experiments.reproduce.job import Reproduction, Work
from vflproofs.experiments.reproduce.pieces import Pieces
from vflproofs.experiments.reproduce.protocols import Settings
from vflproofs.report import reproduce_text


def run(options: Namespace) -> int:
    say = partial(tell, options.quiet)
    results.check_writable(options.out, "reproduce")
    settings = Settings(options.protocol, options.quick, options.seed)
    job = Reproduction(
        options.figures, options.dataset, settings, options.data, options.compare, say
    )
    with working(options) as work:
        document, pieces = job.run(work), work.pieces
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


@contextmanager
def working(options: Namespace) -> Iterator[Work]:
    def progress(stage: str, done: int, total: int) -> None:
        if watched(options.quiet):
            status(f"{stage}: {done} of {total} pieces" if done < total else "")

    try:
        with cluster.executor(options.jobs, options.scheduler) as executor:
            yield Work(Pieces(options.out / ".pieces"), executor, progress)
    except (KeyboardInterrupt, BrokenExecutor):
        tell(options.quiet, "\nThe finished pieces are saved. The same command goes on from there.")
        raise
