"""`vflproofs replay`."""

from argparse import Namespace

from vflproofs import results
from vflproofs.claims import check_claim, matching
from vflproofs.errors import InputError


def run(options: Namespace) -> int:
    document = results.load(options.results)
    saved = {result["id"]: result.get("witness") for result in document["results"]}
    chosen = matching(options.claims, saved, f"Name a claim that {options.results} holds.")
    checks = {}
    for id in filter(saved.get, chosen):
        try:
            inputs = saved[id]["inputs"]
            checks[id] = check_claim(id, solver=document.get("solver"), **inputs)
        except (ValueError, TypeError) as error:
            raise InputError(f"Cannot replay {id} from {options.results}: {error}") from None
    for id, check in checks.items():
        if check.verdict != "held" or not options.quiet:
            print(f"{id}  {check}")
    if not (checks or options.quiet):
        print("These claims have no saved witness, so there is nothing to replay.")
    return int(any(check.verdict != "held" for check in checks.values()))
