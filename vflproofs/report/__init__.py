"""results.json -> one self-contained HTML page. It judges nothing."""

from importlib import import_module
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from vflproofs import results
from vflproofs.report import audit_text, mathml, snippets, wording
from vflproofs.results import Document, surprising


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
    templates.globals["words"] = audit_text
    if document["command"] == "verify":  # the others need not wait for matplotlib
        templates.globals["plots"] = import_module("vflproofs.report.plots")
    return templates.get_template(f"{document['command']}.html.j2").render()


def write(folder: Path, document: Document) -> None:
    results.save(folder, {"results.json": results.dumps(document), "index.html": render(document)})
