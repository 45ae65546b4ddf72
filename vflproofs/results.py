"""results.json: strict JSON, written atomically. docs/results.md describes the format."""

import hashlib
import json
import math
import os
import signal
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from platform import python_version
from typing import Any

import msgspec

from vflproofs import schema
from vflproofs.errors import InputError

FORMAT = 1
REMEDY = "Give the results.json that vflproofs wrote, unedited."
WITH_FILES = ("reproduce", "assess")  # commands whose page links to further files
Result = dict[str, Any]
Document = dict[str, Any]
_PACKAGES = (
    *("vflproofs", "numpy", "scipy", "hypothesis", "scikit-learn", "cvxpy"),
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
    claims = Path(import_module("vflproofs.properties").__path__[0])  # apart, in a checkout
    package = {file for file in Path(__file__).parent.rglob("*.py") if claims not in file.parents}
    files = [*sorted(package), *sorted(claims.rglob("*.py"))]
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


def witnesses(result: Result) -> list[dict[str, Any]]:
    """Under --impl there is one for each function that it refutes."""
    return [result["witness"], *result.get("other_witnesses", ())] if result.get("witness") else []


def parts(document: Document) -> list[Document]:
    """An audit of several functions has a run for each."""
    return (
        [document, *document.get("others", ())]
        if document.get("command") == "audit"
        else [document]
    )


def failed(document: Document) -> bool:
    """Whether this run has the exit code 1."""
    functions = document.get("implementation", {}).values()
    if document.get("not_compared") or any(each != "held" for each in functions):
        return True
    return any(surprising(result) for run in parts(document) for result in run["results"])


def dumps(document: Document) -> str:
    return json.dumps(document, indent=1, allow_nan=False, ensure_ascii=False) + "\n"


def load(path: Path, *, whole: bool = False) -> Document:
    """Opens a results.json, or the folder that holds one. Keys that it does not know are kept.

    Unless it must be `whole`, a file may hold only the format, ids and witnesses.
    """
    path = path / "results.json" if path.is_dir() else path
    try:
        if path.is_char_device() or path.is_block_device():  # which may never end
            raise OSError(0, "it is a device")
        found = json.loads(path.read_bytes(), parse_float=_finite, parse_constant=_finite)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {REMEDY}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {REMEDY}") from None
    version = found.get("format") if isinstance(found, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, which is newer than this vflproofs. Upgrade."
        )
    try:
        _check(found, whole)
    except (msgspec.ValidationError, ValueError) as error:
        raise InputError(
            f"{path} is not a results file, or is damaged ({error}). {REMEDY}"
        ) from None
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


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number


def _check(run: Any, whole: bool) -> None:
    """Raises an error that says where the run is damaged."""
    msgspec.convert(run, schema.BareRun)
    entries = run["results"]
    for id, times in Counter(entry["id"] for entry in entries).items():
        if times > 1:
            raise ValueError(f"{times} results have the id {id!r}")
    unjudged = not any("verdict" in entry for entry in entries)
    by_hand = entries and (unjudged or "command" not in run)
    if by_hand and not whole:
        return
    command = msgspec.convert(run, schema.Header)["command"]
    msgspec.convert(run, schema.RUNS[command])
    for entry in entries:
        if problem := next(_contradictions(entry, command), None):
            raise ValueError(f"{entry['id']!r} {problem}")
    if command == "verify":
        _check_implementation(run)
    if command == "assess":
        _check_assessment(run)
    for other in parts(run)[1:]:
        _check(other, True)


def _contradictions(entry: Result, command: str) -> Iterator[str]:
    """How a verdict, or the exit code that it gives, disagrees with its own evidence."""
    verdict, expected = entry["verdict"], entry["expected"]
    if verdict == "refuted" and command != "report" and not entry["witness"]:
        yield "is refuted, but has no `witness`"
    if verdict == "observed" and expected != "observed":
        yield "is observed, but `expected` asks for a verdict"
    if entry.get("proved") and verdict != "held":
        yield f"is `proved`, but {verdict}"
    if command == "audit":
        if entry["required"] != (expected == "held"):
            yield "disagrees in `required` and `expected`"
        return
    if "required" in entry:
        yield "has `required`, which only an audit has"
    # A user's claim may have any id, and a matrix does not say whose a claim is.
    ours = command != "report" and "file" not in entry
    if ours and entry["id"].endswith(".printed") and expected != "refuted":
        yield f"is an erratum, but `expected` is {expected}"
    if command == "verify" and verdict == "held":
        yield from (f"held, but {doubt}" for doubt in _doubts(entry))


def _doubts(entry: Result) -> Iterator[str]:
    if not entry["cases"]:
        yield "has no `cases`"
    if entry["witness"]:
        yield "has a `witness`"
    if entry["expected"] == "held" and not entry["controls"]:
        yield "has no `controls`"
    if not all(control["caught"] for control in entry["controls"]):
        yield "one of its `controls` was not caught"
    whole = "formal" in entry and "missing" not in entry["formal"]
    if entry["proved"] and not (whole or entry.get("proofs")):
        yield "is `proved` without a `formal` statement that covers it"


def _check_implementation(run: Document) -> None:
    """A function held only if some claim reached it, and it held in every claim that did."""
    if not (run["results"] or run.get("implementation")):
        raise ValueError("`$.results` is empty")
    reached = [entry.get("functions", {}) for entry in run["results"]]
    for name, verdict in run.get("implementation", {}).items():
        evidence = {functions[name] for functions in reached if name in functions}
        if verdict == "held" and evidence != {"held"}:
            raise ValueError(f"{name!r} held in `implementation`, but not in `functions`")


def _check_assessment(run: Document) -> None:
    """A column is limited only under a bound."""
    varying = [each.get("verdict") for each in run["features"] if each["kind"] != "constant"]
    if varying != run["now"].get("verdicts", [None] * len(varying)):
        raise ValueError("`features` and `now` disagree in their verdicts")
    for each in (run["now"], *run["options"]):
        if "limited" in each.get("verdicts", ()) and each.get("bound", 1) > schema.LITTLE:
            raise ValueError("a column is limited, but its `bound` allows too much")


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
