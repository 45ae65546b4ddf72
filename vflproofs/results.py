"""results.json: strict JSON, written atomically. docs/results.md describes the format."""

import hashlib
import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

from vflproofs.errors import InputError

FORMAT = 1
VERDICTS = ("held", "refuted", "inconclusive", "skipped", "observed")
_EXPECTED = ("held", "refuted", "observed")
WITH_FILES = ("reproduce", "assess")  # commands whose page links to further files
Result = dict[str, Any]
Document = dict[str, Any]
_PACKAGES = (
    *("vflproofs", "numpy", "scipy", "hypothesis", "scikit-learn", "cvxpy", "sympy"),
    *("clarabel", "scs", "cvxopt", "osqp", "highspy", "torch"),
)


def environment() -> dict[str, str]:
    found = {"python": python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


@cache
def fingerprint() -> dict[str, str]:
    """What a result depends on. In a checkout the source changes more often than the version."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    source = hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode())
    return environment() | {"vflproofs source": source.hexdigest()[:16]}


def document(command: str, seed: int, results: list[Result], **more: Any) -> Document:
    head = {"format": FORMAT, "command": command, "seed": seed, "environment": environment()}
    return head | more | {"results": results}


def surprising(result: Result) -> bool:
    """Whether this result makes the exit code 1."""
    if "required" in result:  # of an audit, where the rest is a profile
        return bool(result["required"] and result["verdict"] != "held")
    return result["verdict"] not in (result["expected"], "skipped", "observed")


def failed(document: Document) -> bool:
    """Whether this run has the exit code 1."""
    functions = document.get("implementation", {}).values()
    return any(map(surprising, document["results"])) or any(each != "held" for each in functions)


def dumps(document: Document) -> str:
    return json.dumps(document, indent=1, allow_nan=False, ensure_ascii=False) + "\n"


def load(path: Path) -> Document:
    """Opens a results.json, or the folder that holds one."""
    path = path / "results.json" if path.is_dir() else path
    remedy = "Give the results.json that vflproofs wrote, unedited."
    try:
        found = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {remedy}") from None
    version = found.get("format") if isinstance(found, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, which is newer than this vflproofs. Upgrade."
        )
    if version != FORMAT or version is True or not _whole(found):
        raise InputError(f"{path} is not a results file, or is damaged. {remedy}")
    return dict(found)


def check_writable(folder: Path, command: str) -> None:
    """Fails before the work, not after it. It leaves nothing behind."""
    try:
        other = load(folder / "results.json").get("command")
    except InputError:
        other = command
    # Another command's page would orphan those files.
    if command not in (other, "report") and (other in WITH_FILES or command in WITH_FILES):
        raise InputError(f"This would replace the run of {other} in {folder}. Give another --out.")
    with _writing(folder):
        existing = next(
            each for each in (folder, *folder.absolute().parents) if os.path.lexists(each)
        )
        tempfile.TemporaryFile(dir=existing).close()
        for name in ("index.html", "results.json"):
            if (folder / name).is_dir():
                raise OSError(0, f"its {name} is a folder")


def save(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Replaces all of the files or none, so that an interrupted run leaves the last one whole."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
            for name, content in files.items():
                raw = content.encode(errors="replace") if isinstance(content, str) else content
                Path(staging, name).write_bytes(raw)
            with uninterrupted():
                for name in files:
                    Path(staging, name).replace(folder / name)


def _whole(run: Document) -> bool:
    """Checks what a verdict or an exit code rests on. Building the page checks the rest."""
    try:
        entries, command = run["results"], run.get("command", "verify")
        ids = [entry["id"] for entry in entries]
        content = {"reproduce": "curves", "assess": "features"}.get(command, "results")
        return (
            isinstance(entries, list)
            and len(run[content]) > 0
            and all(isinstance(id, str) for id in ids)
            and len(set(ids)) == len(ids)
            and all(_consistent(entry, command) for entry in entries)
        )
    except (LookupError, TypeError, AttributeError):
        return False


def _consistent(entry: Result, command: str) -> bool:
    verdict, expected, witness = map(entry.get, ("verdict", "expected", "witness"))
    if witness is not None and not isinstance(witness["inputs"], dict):
        return False
    if "verdict" not in entry:  # an id and a witness are all that replay needs
        return True
    wrong = [
        verdict not in VERDICTS,
        verdict == "refuted" and not witness and command != "report",
        verdict == "observed" != expected,
        min(entry.get("cases", 0), entry.get("real_cases", 0)) < 0,
    ]
    if command == "audit":
        return not any(wrong) and entry["required"] is (expected == "held")
    wrong += ["required" in entry, entry.get("expected", "held") not in _EXPECTED]
    wrong += [entry["id"].endswith(".printed") and expected in ("held", "observed")]
    if command == "verify" and verdict == "held":
        caught = [control["caught"] is True for control in entry["controls"]]
        wrong += [not entry["cases"], not all(caught), expected == "held" and not caught]
        wrong += [witness is not None, entry["proved"] and entry.get("proofs") == []]
    return not any(wrong)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {folder}: {error.strerror}. "
            "Give --out a folder that you can write to."
        ) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # Ctrl-C goes to that one
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
