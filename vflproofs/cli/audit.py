"""`vflproofs audit`."""

from argparse import Namespace
from dataclasses import fields

from vflproofs import report, results
from vflproofs.audit.caller import in_child
from vflproofs.audit.job import Options, audit
from vflproofs.cli.terminal import status, watched
from vflproofs.report import audit_text


def run(options: Namespace) -> int:
    chosen = Options(**{field.name: getattr(options, field.name) for field in fields(Options)})
    results.check_writable(options.out, "audit")
    with in_child(options.target, chosen.seconds_per_call) as target:
        document = audit(
            target, options.target, chosen, options.out, status if watched(options.quiet) else None
        )
    if watched(options.quiet):
        status("")
    report.write(options.out, document)
    failed = any(map(results.surprising, document["results"]))
    if failed or not options.quiet:
        print(audit_text.summary(document))
        print(
            f"Report, with each failure's cause, witness and snippet: {options.out / 'index.html'}"
        )
    return int(failed)
