"""`vflproofs assess`."""

import sys
from argparse import Namespace

from vflproofs import report, results
from vflproofs.cli.terminal import status, watched
from vflproofs.experiments.assessment import job
from vflproofs.experiments.assessment.subject import Request
from vflproofs.report import assess_text


def run(options: Namespace) -> int:
    results.check_writable(options.out, "assess")
    request = Request._make(getattr(options, name, ()) for name in Request._fields)
    progress = status if watched(options.quiet) else lambda line: None
    try:
        document = job.run(request, options.round, options.seed, progress)
    finally:
        progress("")
    report.write(options.out, document)
    for note in document["notes"]:
        print(note, file=sys.stderr)
    if not options.quiet:
        print(assess_text.summary(document, notes=False))
        print(
            f"\nReport, with each defense and the most exposed rows: {options.out / 'index.html'}"
        )
    return 0
