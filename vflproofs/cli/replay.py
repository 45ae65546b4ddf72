"""`vflproofs replay`."""

from argparse import Namespace
from contextlib import ExitStack
from typing import Any

from vflproofs import results
from vflproofs.audit import job
from vflproofs.audit.caller import in_child
from vflproofs.catalogue import Check, check_claim, matching
from vflproofs.errors import InputError
from vflproofs.guest.child import Child
from vflproofs.results import Document


def run(options: Namespace) -> int:
    document = results.load(options.results)
    if document.get("command") == "report":
        raise InputError(f"{options.results} is a matrix, with no witnesses. Give one of its runs.")
    saved = {result["id"]: result.get("witness") for result in document["results"]}
    chosen = matching(options.claims, saved, f"Name one that {options.results} holds.")
    checks = {}
    with ExitStack() as stack:
        target = None
        for id in filter(saved.get, chosen):
            try:
                if document.get("command") == "audit":
                    name = options.target or document["target"]
                    target = target or stack.enter_context(in_child(name, document["timeout"]))
                    checks[id] = _audited(target, document, id, saved[id])
                else:
                    checks[id] = check_claim(
                        id, solver=document.get("solver"), **saved[id]["inputs"]
                    )
            except InputError as error:
                hint = " --target names another function." * (target is not None)
                raise InputError(f"Cannot replay {id}: {error}{hint}") from None
            except (ValueError, TypeError, LookupError) as error:
                raise InputError(
                    f"Cannot replay {id}: {options.results} is damaged ({error}). Give it unedited."
                ) from None
    for id, check in checks.items():
        if check.verdict != "held" or not options.quiet:
            print(f"{id}  {check}")
    if not (checks or options.quiet):
        print("These claims have no saved witness, so there is nothing to replay.")
    return int(any(check.verdict != "held" for check in checks.values()))


def _audited(target: Child, document: Document, id: str, witness: dict[str, Any]) -> Check:
    if not (found := job.replay(target, document, id, witness)):
        return Check("inconclusive", "It did not fail now, but may depend on chance. Audit again.")
    if found.fault:
        return Check("refuted", f"It {found.fault.kind}. {found.fault.detail}")
    sides = f"left {found.left:.6g}, right {found.right:.6g}, tolerance {found.tolerance:.1g}"
    return Check("refuted" if found.failed else "held", sides)
