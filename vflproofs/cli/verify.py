"""`vflproofs verify`."""

import sys
from argparse import Namespace
from typing import Any

from vflproofs import results
from vflproofs.catalogue import select
from vflproofs.checking import cluster
from vflproofs.cli.terminal import status, watched
from vflproofs.guest.implementation import hosting
from vflproofs.report import wording, write
from vflproofs.results import Result, surprising
from vflproofs.verification import Verification


def run(options: Namespace) -> int:
    claims = select(options.claims)
    results.check_writable(options.out, "verify")
    with hosting(options.impl, options.tier, options.tolerance, options.timeout) as guest:
        tables = options.data, options.table, options.label
        job = Verification(options.seed, options.examples, options.solver, *tables, guest)
        for table in job.tables:
            for note in table["notes"]:
                print(f"{table['name']}: {note}", file=sys.stderr)
        with cluster.executor(options.jobs, options.scheduler) as executor:
            found = job.run(claims, executor, _progress if watched(options.quiet) else None)
    write(options.out, document := job.document(found))

    failed = results.failed(document)
    if failed or not options.quiet:
        if shown := [result for result in found if surprising(result) or not options.quiet]:
            print(f"{'claim':30}{'verdict':18}{'cases':>6}{'real':>6}{'controls':>10}")
            print(*map(_row, shown), sep="\n")
            on_tables = {claim.id for claim in claims if claim.cases.real and not options.impl}
            real = [result for result in found if result["id"] in on_tables]
            print("", *(_table(table, real) for table in job.tables if real), sep="\n")
        for name, verdict in document.get("implementation", {}).items():
            print(f"{name:18}{verdict:14}{wording.grounds(document, name)}")
        for sentence in wording.proofs_checked(document["coq"]) if "coq" in document else ():
            print(sentence)
        print(f"Report: {options.out / 'index.html'}")
        print(wording.headline(document))
    return int(failed)


def _row(result: Result) -> str:
    controls = result["controls"]
    caught = (
        f"{sum(control['caught'] for control in controls)}/{len(controls)}" if controls else "-"
    )
    witness, remarks = result["witness"], []
    if result["proved"]:
        remarks.append("proved for finite laws" if wording.has_finite_laws(result) else "proved")
    elif result["verdict"] == "held" and "formal" in result:
        remarks.append("proved in part")
    if witness and not surprising(result):
        remarks.append(f"left {witness['left']:.6g}, right {witness['right']:.6g}")
    elif result["condition"] and result["verdict"] == "held":
        remarks.append(f"given that {result['condition']}")
    if unsolved := sum(result.get("unsolved", {}).values()):
        remarks.append(f"{wording.count(unsolved, 'record')} unsolved")
    counts = f"{result['cases']:6}{result['real_cases']:6}{caught:>10}"
    row = f"{result['id']:29} {wording.label(result):18}{counts}  {'; '.join(remarks)}".rstrip()
    return "\n    ".join([row, *wording.explanation(result)])


def _table(table: dict[str, Any], found: list[Result]) -> str:
    cases = [result["tables"][table["name"]]["cases"] for result in found if "tables" in result]
    size = f"{table['rows']:,} rows, {wording.count(table['features'], 'feature')}"
    unfit = f", but none that fits {wording.count(cases.count(0), 'claim')}" if 0 in cases else ""
    return f"{table['name']} ({size}): {wording.count(sum(cases), 'real case')}{unfit}"


def _progress(done: int, total: int, claim: str) -> None:
    status(f"{done / total:4.0%} {claim}" if done < total else "")
