"""results.json -> one self-contained HTML page. It judges nothing."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from vflproofs.report import mathml, snippets, wording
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
    templates.filters["grouped"] = "{:,}".format
    templates.tests["surprising"] = surprising
    templates.globals |= {"wording": wording, "snippets": snippets, "run": document}
    return templates.get_template("verify.html.j2").render()
