"""`vflproofs report`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from jinja2 import TemplateError

from vflproofs import results
from vflproofs.errors import InputError
from vflproofs.report import assess_text, audit_text, files, matrix, reproduce_text, wording
from vflproofs.results import Document, surprising

HEADLINES: dict[str, Callable[[Document], str]] = {
    "verify": wording.headline,
    "audit": audit_text.headlines,
    "reproduce": reproduce_text.headline,
    "assess": assess_text.headline,
    "report": wording.matrix_headline,
}
_DAMAGE = (TemplateError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def run(options: Namespace) -> int:
    paths = {each.resolve(): each for path in options.results for each in _files(path)}
    runs = {str(file): results.load(file, whole=True) for file in paths.values()}
    in_place = (options.out / "results.json").resolve() in paths
    results.check_writable(options.out, "report")
    pages = {name: _page(name, run, len(runs) > 1) for name, run in runs.items()}
    if len(runs) == 1:
        (document,), (page,) = runs.values(), pages.values()
    else:
        page = files(document := matrix.combine(runs))
    copy = {} if in_place and len(runs) == 1 else {"results.json": results.dumps(document)}
    if copy and (in_place or _holds_another_run(options.out, document)):
        raise InputError(f"This would replace a run in {options.out}. Give another --out.")
    results.save(options.out, {**page, **copy})

    odd = [
        result["id"]
        for run in results.parts(document)
        for result in run["results"]
        if surprising(result)
    ]
    if odd:
        print(f"Not as expected: {', '.join(odd)}")
    if results.failed(document) or not options.quiet:
        print(f"Report: {options.out / 'index.html'}")
        print(HEADLINES[document["command"]](document))
    return int(results.failed(document))


def _files(path: Path) -> list[Path]:
    """A folder stands for its own run, or else for the runs of its folders."""
    if not path.is_dir():
        return [path]
    own = path / "results.json"
    if own.exists() and results.load(own).get("command") != "report":
        return [own]
    return sorted(path.glob("*/results.json")) or [own]


def _holds_another_run(out: Path, document: Document) -> bool:
    """The default folder holds only copies, and a matrix can be made again."""
    if out == Path("reports", "report") or not (out / "results.json").exists():
        return False
    try:
        there = results.load(out)
    except InputError:
        return True
    return there != document and there.get("command") != "report"


def _page(name: str, run: Document, several: bool) -> dict[str, str | bytes]:
    if several and run["command"] != "verify":
        raise InputError(f"{name} is from {run['command']}, but a matrix takes runs of verify.")
    try:
        return files(run)
    except _DAMAGE as error:  # values of the right types may not fit together, as in a ragged array
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{name} is damaged ({cause}). {results.REMEDY}") from None
