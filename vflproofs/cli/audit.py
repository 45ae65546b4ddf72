"""`vflproofs audit`."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields
from functools import partial
from pathlib import Path

from vflproofs import report, results
from vflproofs.audit.caller import in_child
from vflproofs.audit.comparison import Comparison, Scope
from vflproofs.audit.entrant import series_names
from vflproofs.audit.job import audit, check
from vflproofs.audit.kinds.fitted import Fitted
from vflproofs.audit.options import Options
from vflproofs.checking import pool
from vflproofs.cli.reproduce import working
from vflproofs.cli.terminal import status, tell, watched
from vflproofs.errors import InputError
from vflproofs.report import audit_text, comparison_text
from vflproofs.results import Document


def run(options: Namespace) -> int:
    audits = _audits(options)
    results.check_writable(options.out, "audit")
    if comparison := _comparison(options, audits):
        with working(options) as work:  # first, since a cluster that does not answer is bad input
            document = _audited(options, audits)
            for line in comparison.forecasts(document):
                tell(options.quiet, line)
            document |= comparison.run(work)
    else:
        document = _audited(options, audits)
    report.write(options.out, document)
    if (failed := results.failed(document)) or not options.quiet:
        print(*map(audit_text.summary, results.parts(document)), sep="\n\n")
        if comparison:
            print("", *comparison_text.summary(document), sep="\n")
            print(f"For a paper: attacks and features, as .tex, .pdf and .csv, in {options.out}")
        elif (options.out / "attacks.tex").exists():
            print(f"attacks.* and features.* in {options.out} are from an earlier comparison.")
        page = options.out / "index.html"
        print(f"Report, with each failure's cause, witness and snippet: {page}")
    return int(failed)


def _audits(options: Namespace) -> dict[str, Options]:
    targets, kinds = options.targets, options.kind or ["estimator"]
    if len(set(targets)) < len(targets):
        raise InputError("A function is named twice. Name each once.")
    if len(targets) == 1 or len(kinds) == 1:
        kinds = kinds[-1:] * len(targets)
    if len(kinds) != len(targets):
        raise InputError("Give --kind once for all of the functions, or once for each in turn.")
    shared = {field.name: getattr(options, field.name) for field in fields(Options)}
    return {
        name: Options(**shared | {"kind": kind}) for name, kind in zip(targets, kinds, strict=True)
    }


def _comparison(options: Namespace, audits: dict[str, Options]) -> Comparison | None:
    scope = Scope(*(getattr(options, name) for name in Scope._fields))
    if scope.data or scope.dataset or scope.table:
        return Comparison(audits, scope, partial(tell, options.quiet))
    if given := [name for name in (*Scope._fields, "scheduler") if getattr(options, name)]:
        raise InputError(f"--{given[0]} is for a comparison. Add --data, --dataset or --table.")
    return None


def _audited(options: Namespace, audits: dict[str, Options]) -> Document:
    """Each function's calls come one at a time, but several functions may run side by side."""
    jobs, watching = min(options.jobs, len(audits)), watched(options.quiet)
    if len(audits) > 1:  # a mistake in the last must not wait for the first
        for name, chosen in audits.items():
            with in_child(name, chosen.seconds_per_call) as target:
                check(target, name, chosen)
    one = partial(_one, options.out, options.attacker, watching)
    with pool.processes(jobs) as executor:
        first, *others = (executor.map if executor else map)(one, audits, audits.values())
    if watching:
        status("")
    return first | {"others": others} if others else first


def _one(
    out: Path, attackers: Sequence[str], watching: bool, name: str, chosen: Options
) -> Document:
    with ExitStack() as stack:
        theirs = {
            key: stack.enter_context(in_child(each, chosen.timeout or Fitted.timeout))
            for key, each in zip(series_names(attackers), attackers, strict=True)
        }
        target = stack.enter_context(in_child(name, chosen.seconds_per_call))
        return audit(target, name, chosen, out, status if watching else None, theirs)
