"""results.json -> one self-contained HTML page. It judges nothing."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from vflproofs import results
from vflproofs.report import (
    assess_text,
    audit_text,
    comparison_text,
    mathml,
    ranking_text,
    reproduce_text,
    snippets,
    wording,
)
from vflproofs.results import Document, surprising
from vflproofs.text import visible

_TEXT = {"audit": audit_text, "reproduce": reproduce_text, "assess": assess_text}
# Loaded by name, so that the other commands need not wait for matplotlib.
_DRAWING = {"verify": "plots", "reproduce": "curves", "assess": "tradeoff"}


def render(document: Document) -> str:
    templates = Environment(
        loader=PackageLoader("vflproofs.report"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"prose": mathml.prose, "matrix": mathml.matrix, "number": wording.number}
    templates.filters |= {"grouped": "{:,}".format, "formula": mathml.formula}
    templates.tests |= {"surprising": surprising, "numbered": wording.is_numbered}
    templates.globals |= {"wording": wording, "snippets": snippets, "run": document}
    templates.globals |= {
        "compared": comparison_text,
        "ranks": ranking_text,
        "parts": results.parts(document),
    }
    if (command := document["command"]) in _TEXT:
        templates.globals["words"] = _TEXT[command]
    if drawing := _drawing(document):
        templates.globals[drawing] = import_module(f"{__name__}.{drawing}")
    return templates.get_template(f"{command}.html.j2").render()


def _shown(value: object) -> object:
    """A user's text must not reorder the page's. Markup stays markup."""
    return type(value)(visible(value)) if isinstance(value, str) else value


def files(document: Document) -> dict[str, str | bytes]:
    """The page, and what it links to."""
    linked, drawing = {}, _drawing(document)
    if drawing and document["command"] != "verify":
        linked = import_module(f"{__name__}.{drawing}").files(document)
    return {"index.html": render(document), **linked}


def _drawing(document: Document) -> str | None:
    compared = document["command"] == "audit" and "curves" in document
    return "curves" if compared else _DRAWING.get(document["command"])


def write(folder: Path, document: Document, more: Mapping[str, str] | None = None) -> None:
    own = {"results.json": results.dumps(document), **files(document)}
    results.save(folder, own | dict(more or {}))
