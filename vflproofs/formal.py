"""What Coq has proved of each claim. It reads proofs/ and its manifest, and needs no Coq."""

import hashlib
import inspect
import json
import re
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from vflproofs.checking import Claim
from vflproofs.results import Result

STATEMENTS, MANIFEST = "Statements.v", "manifest.json"
EXISTS = "exists."  # such a statement is no claim's, but keeps others from being empty
_DEFINITION = r"\s*\*\)\n(Definition (\w+) .*?\.)\n"
_STATEMENT = re.compile(r"\(\*\* ([\w.]+): ([^*]*?)" + _DEFINITION, re.S)
_TIE = re.compile(r"\(\*\* ([\w.]+) holds our (\w+) to this\." + _DEFINITION, re.S)


def folder() -> Path:
    return Path(import_module("vflproofs.proofs").__path__[0])


def contents(proofs: Path, claims: Mapping[str, Claim]) -> dict[str, Any]:
    """What the manifest says of these files and claims, once they have been checked."""
    files = {path.name: path.read_text("utf-8", "replace") for path in sorted(proofs.glob("*.v"))}
    return {
        "files": {name: _sha256(text) for name, text in files.items()},
        "statements": dict(_statements(files.get(STATEMENTS, ""), claims)),
        "ties": [
            {"claim": id, "function": function, "definition": definition}
            for id, function, definition, _ in _TIE.findall(files.get(STATEMENTS, ""))
        ],
    }


def _statements(text: str, claims: Mapping[str, Claim]) -> Iterator[tuple[str, dict[str, Any]]]:
    for id, comment, statement, name in _STATEMENT.findall(text):
        scope = " ".join(comment.split())
        shown = {"statement": statement, "scope": scope[0].upper() + scope[1:]}
        if missing := scope.partition("Not proved: ")[2]:
            shown["missing"] = missing.removesuffix(".")
        claim = _sha256(_as_written(claims[id])) if id in claims else None
        yield id, {"name": name, "formal": shown, "claim": claim}


def _as_written(claim: Claim) -> str:
    """The body too, since its relations are what the claim asserts."""
    return f"{claim.title} {claim.statement} {claim.condition} {inspect.getsource(claim.body)}"


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Proofs:
    """A statement counts only while it, its claim and each file of Coq are as when checked."""

    def __init__(self, claims: Mapping[str, Claim]) -> None:
        self.now = contents(folder(), claims)
        try:
            self.manifest = json.loads((folder() / MANIFEST).read_bytes())
            same = self.manifest["files"] == self.now["files"]
            dated = self.manifest["checked"] and self.manifest["checker"]
            self.known = set(self.manifest["statements"])
            checked = dict(self.manifest["statements"]) if same and dated else {}
        except (OSError, ValueError, KeyError, TypeError):  # such as after a merge's conflict
            self.manifest, self.known, checked = {}, set(), {}
        statements = self.now["statements"]
        self.current = {id: s["formal"] for id, s in statements.items() if checked.get(id) == s}

    def beside(self, result: Result) -> Result:
        """An erratum's statement is its refutation, so it is never flagged."""
        if not (formal := self.current.get(result["id"])):
            return result
        held = result["verdict"] == result["expected"] == "held"
        return result | {"proved": held and "missing" not in formal, "formal": formal}

    def summary(self, results: list[Result]) -> dict[str, Any]:
        """For results.json: when and with what, and all that a statement needs to be read."""
        stated = [r["id"] for r in results if r["id"] in {*self.known, *self.now["statements"]}]
        found = {
            "checked": self.manifest.get("checked"),
            "checker": self.manifest.get("checker"),
            "stale": [id for id in stated if id not in self.current],
        }
        if not any("formal" in result for result in results):
            return found
        text = (folder() / STATEMENTS).read_text("utf-8")
        return found | {
            "definitions": text.partition("Section Statements.")[0].strip(),
            "exists": [each for id, each in self.current.items() if id.startswith(EXISTS)],
            "ties": self.now["ties"],
        }
