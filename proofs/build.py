"""`make proofs`: compiles the proofs, has them checked again, and only then writes the manifest."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from vflproofs import formal, results
from vflproofs.catalogue import catalogue
from vflproofs.checking import Claim
from vflproofs.errors import InputError

LIBRARY = ("-Q", ".", "Vfl")
NO_WARNINGS = ("-w", "-all")  # MathComp gives pages of them as it loads
CLOSED = "Closed under the global context"
# The type is given from here, so a theorem of the right name that says less does not pass.
DEMAND = """
Definition checked_{name} := ltac:(first [
  exact ({name}_holds : forall R, Vfl.Statements.{name} R) |
  exact ({name}_holds : Vfl.Statements.{name}) |
  fail 1 "No theorem {name}_holds proves this statement" ]).
Print Assumptions checked_{name}.
"""


def build(proofs: Path, claims: Mapping[str, Claim]) -> dict[str, Any]:
    if not shutil.which("coqc"):
        raise InputError("Coq is not installed. docs/proofs.md names its packages.")
    with TemporaryDirectory() as name:  # so that nothing compiled earlier can stand in
        work = Path(name)
        for path in proofs.glob("*.v"):
            shutil.copy(path, work)
        contents = formal.contents(work, claims)
        _check_comments((work / formal.STATEMENTS).read_text("utf-8"), contents, claims)
        modules = _compile(work, list(contents["files"]))
        _demand(work, modules, [each["name"] for each in contents["statements"].values()])
        _check_again(work, [*modules, "Demands"])
        version = _run(work, "coqc", "--print-version").split()[0]
    manifest = {"checked": str(date.today()), "checker": f"Coq {version} and coqchk", **contents}
    text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
    results.save(proofs, {formal.MANIFEST: text})
    return manifest


def _check_comments(text: str, contents: dict[str, Any], claims: Mapping[str, Claim]) -> None:
    """What the report will show must be what Coq reads, and be about a claim that there is."""
    statements, ties = contents["statements"], contents["ties"]
    if not statements or text.count("(**") != len(statements) + len(ties):
        raise InputError(
            f"A comment with two stars in {formal.STATEMENTS} cannot be read, or repeats an id. "
            "Write (** id: scope *) on the lines just above a Definition."
        )
    for id in [*statements, *(tie["claim"] for tie in ties)]:
        if id not in claims and not id.startswith(formal.EXISTS):
            raise InputError(f"{formal.STATEMENTS} names {id}, which is no claim. Correct it.")
    for id, entry in statements.items():
        name = id.replace(".", "_")
        if entry["name"] != name or len(re.findall(rf"\b{name}\b", text)) != 1:
            raise InputError(f"The statement of {id}, and nothing else, must be named {name}.")


def _compile(work: Path, files: list[str]) -> list[str]:
    order = _run(work, "coqdep", *LIBRARY, "-sort", *files).split()
    modules = [Path(each).stem for each in order if (work / each).parent == work]
    for module in modules:
        print(f"coqc {module}.v", flush=True)
        _run(work, "coqc", *LIBRARY, *NO_WARNINGS, f"{module}.v")
    return modules


def _demand(work: Path, modules: list[str], names: list[str]) -> None:
    """coqc accepts `Admitted`, so each theorem is asked what it rests on."""
    demands = "".join(DEMAND.format(name=name) for name in names)
    (work / "Demands.v").write_text(f"From Vfl Require Import {' '.join(modules)}.{demands}")
    said = _run(work, "coqc", *LIBRARY, *NO_WARNINGS, "Demands.v")
    if said.split() != CLOSED.split() * len(names):
        rests = "\n".join(dict.fromkeys(said.replace(CLOSED, "").strip().splitlines()))
        raise InputError(f"A theorem rests on an axiom or an admitted step. Prove these:\n{rests}")


def _check_again(work: Path, modules: list[str]) -> None:
    """By coqchk, which trusts the libraries. It also lists an axiom of ours that nothing uses."""
    print("coqchk", flush=True)
    ours = [word for module in modules for word in ("-norec", f"Vfl.{module}")]
    said = _run(work, "coqchk", "-silent", "-o", *LIBRARY, *ours)
    if assumed := re.findall(r"\bVfl\.\S+", said.partition("CONTEXT SUMMARY")[2]):
        raise InputError(f"These are axioms, or admitted: {', '.join(assumed)}. Prove them.")
    if "CONTEXT SUMMARY" not in said:
        raise InputError(f"coqchk did not say what is assumed:\n{said}")


def _run(work: Path, *words: str) -> str:
    done = subprocess.run(
        words, cwd=work, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
    )
    if done.returncode:
        raise InputError(f"{words[0]} failed:\n{done.stdout.strip()}")
    return done.stdout


if __name__ == "__main__":
    try:
        checked = build(formal.folder(), catalogue())
    except InputError as error:
        sys.exit(f"{error}\nThe manifest was left as it was.")
    print(f"{len(checked['statements'])} statements are proved, by {checked['checker']}.")
