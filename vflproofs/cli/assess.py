"""`vflproofs assess`."""

import sys
from argparse import Namespace

from vflproofs import results
from vflproofs.cli.terminal import status, watched
from vflproofs.experiments.assessment import job
from vflproofs.experiments.assessment.request import Request
from vflproofs.report import assess_text
from vflproofs.text import brief


def run(options: Namespace) -> int:
    results.check_writable(options.out, "assess")
    request = Request._make(getattr(options, name, ()) for name in Request._fields)
    progress = status if watched(options.quiet) else lambda line: None
    try:
        found = job.run(request, options.seed, progress)
    finally:
        progress("")
    page = found.write(options.out)
    for note in found.document["notes"]:
        print(brief(note), file=sys.stderr)
    if not options.quiet:
        print(assess_text.summary(found.document, notes=False))
        print(f"\nReport, with each defense and the most exposed rows: {page}")
    return 0
