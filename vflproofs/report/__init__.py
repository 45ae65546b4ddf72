"""results.json -> one self-contained HTML page. It judges nothing."""

from importlib import import_module
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from vflproofs import results
from vflproofs.report import assess_text, audit_text, mathml, reproduce_text, snippets, wording
from vflproofs.results import Document, surprising

# Loaded by name, so that the other commands need not wait for matplotlib.
_DRAWING = {"verify": "plots", "reproduce": "curves", "assess": "tradeoff"}


def render(document: Document) -> str:
    templates = Environment(
        loader=PackageLoader("vflproofs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"prose": mathml.prose, "matrix": mathml.matrix, "number": wording.number}
    templates.filters |= {"grouped": "{:,}".format, "formula": mathml.formula}
    templates.tests |= {"surprising": surprising, "numbered": wording.is_numbered}
    templates.globals |= {"wording": wording, "snippets": snippets, "run": document}
    templates.globals |= {"words": audit_text, "said": reproduce_text, "plain": assess_text}
    if drawing := _DRAWING.get(document["command"]):
        templates.globals[drawing] = import_module(f"{__name__}.{drawing}")
    return templates.get_template(f"{document['command']}.html.j2").render()


def files(document: Document) -> dict[str, str | bytes]:
    """The page, and what it links to."""
    linked = {}
    if document["command"] in results.WITH_FILES:
        linked = import_module(f"{__name__}.{_DRAWING[document['command']]}").files(document)
    return {"index.html": render(document), **linked}


def write(folder: Path, document: Document) -> None:
    results.save(folder, {"results.json": results.dumps(document), **files(document)})
