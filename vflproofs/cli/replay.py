"""`vflproofs replay`."""

from argparse import Namespace

from vflproofs import results
from vflproofs.audit import replaying
from vflproofs.audit.caller import in_child
from vflproofs.catalogue import Check, by_id, catalogue, check, matching, of_file
from vflproofs.errors import InputError
from vflproofs.geometry.programs import solver_name
from vflproofs.guest.implementation import Theirs, hosting
from vflproofs.implementations import ours
from vflproofs.loading import Source
from vflproofs.results import Document, Result


def run(options: Namespace) -> int:
    document = results.load(options.results)
    if document.get("command") == "report":
        raise InputError(f"{options.results} is a matrix, with no witnesses. Give one of its runs.")
    runs, checks = _runs(document, options.target), []
    ids = dict.fromkeys(result["id"] for each in runs for result in each["results"])
    chosen = matching(options.claims, ids, f"Name one that {options.results} holds.")
    for each in runs:
        saved = {result["id"]: result for result in each["results"]}
        whose = f"{each['target']}  " if len(runs) > 1 else ""
        for id in (id for id in chosen if id in saved):
            for witness in results.witnesses(saved[id]):
                found = _replay(each, saved[id] | {"witness": witness}, options)
                checks.append((whose + id, found))
    for id, found in checks:
        if found.verdict != "held" or not options.quiet:
            print(f"{id}  {found}")
    if not (checks or options.quiet):
        print("These claims have no saved witness, so there is nothing to replay.")
    return int(any(found.verdict != "held" for _, found in checks))


def _runs(document: Document, target: str | None) -> list[Document]:
    """Of several audited functions, `target` stands for the one that it names."""
    runs = results.parts(document)
    if not target or len(runs) == 1:
        return runs
    name = target.rpartition(":")[2]
    same = [each for each in runs if each["target"] == target]
    if len(named := same or [each for each in runs if each["target"].endswith(f":{name}")]) == 1:
        return named
    targets = ", ".join(each["target"] for each in runs)
    raise InputError(f"--target must have the name of just one of these functions: {targets}.")


def _replay(document: Document, result: Result, options: Namespace) -> Check:
    replay, id = _audited if document.get("command") == "audit" else _verified, result["id"]
    try:
        return replay(document, result, options.target)
    except InputError as error:
        theirs = "target" in document or "impl" in document or "file" in result
        hint = " --target names where your code is now." if theirs else ""
        raise InputError(f"Cannot replay {id}: {error}{hint}") from None
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(
            f"Cannot replay {id}: {options.results} is damaged ({error}). Give it unedited."
        ) from None


def _verified(document: Document, result: Result, target: str | None) -> Check:
    """`target` stands for the implementation, if there was one, and else for the file of claims."""
    id, witness, impl = result["id"], result["witness"], document.get("impl")
    file = target if target and "file" in result and not impl else result.get("file")
    if file == "":
        raise InputError("Its claim was in no file.")
    if not (claim := (by_id(of_file(Source.at(file))) if file else catalogue()).get(id)):
        raise InputError(f"{file or 'This vflproofs'} has no claim of that id.")
    if not impl:
        solver = solver_name(document.get("solver"), claim.program or "QP")
        return check(claim, witness["inputs"], ours(solver))
    if not (source := target or impl["source"]):
        raise InputError("Its functions were in no file.")
    with hosting(source, impl["tier"], impl["tolerance"], impl["timeout"]) as guest:
        assert guest
        if (name := witness["function"]) not in guest.keywords:
            raise InputError(f"{source} defines no {name}.")
        found = check(claim, witness["inputs"], Theirs(guest, name))
    return found._replace(detail=f"{name}: {found.detail}")


def _audited(document: Document, result: Result, target: str | None) -> Check:
    with in_child(target or document["target"], document["timeout"]) as child:
        return replaying.replay(child, document, result["id"], result["witness"])
