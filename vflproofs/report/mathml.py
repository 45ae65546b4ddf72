"""Formulas as MathML. They come from a file, so only what is on the allow-list gets through."""

import html
import re
from fractions import Fraction
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from vflproofs.report.wording import number

MAX_ENTRIES = 64  # of an array that is shown in full
_TAGS = {
    *("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt"),
    *("msub", "msup", "msubsup", "mover", "munder", "munderover"),
}
_ATTRIBUTES = {"mathvariant", "stretchy", "accent", "width", "fence", "form", "lspace", "rspace"}


def prose(text: str) -> Markup:
    """Text with $formulas$."""
    parts = re.split(r"\$([^$]+)\$", text)
    return Markup().join(formula(part) if i % 2 else part for i, part in enumerate(parts))


def matrix(value: Any) -> Markup:
    """A number, or an array in brackets, with simple fractions written as such."""
    array = np.asarray(value, dtype=np.float64)
    if not 0 < array.size <= MAX_ENTRIES:
        return escape(f"an array of shape {array.shape}, in results.json")
    rows = [
        Markup("<td>{}</td>" * len(row)).format(*map(_entry, row)) for row in np.atleast_2d(array)
    ]
    body = Markup("<tr>{}</tr>" * len(rows)).format(*rows)
    return Markup('<table class="matrix{}">{}</table>').format(" bare" * (array.ndim == 0), body)


def _entry(value: float) -> str:
    simple = Fraction(value).limit_denominator(64)
    return str(simple).replace("-", "−") if float(simple) == value else number(value)


def formula(tex: str) -> Markup:
    try:
        return _allowed(convert_to_element(tex))
    except Exception:  # the converter has no common error type
        return Markup("<code>{}</code>").format(tex)


def _allowed(node: Element) -> Markup:
    tag, text = node.tag if node.tag in _TAGS else "mrow", html.unescape(node.text or "")
    attributes = {
        name: value
        for name, value in node.attrib.items()
        if name in _ATTRIBUTES and re.fullmatch(r"[\w.-]+", value)
    }
    if text in ("‖", "|", "(", ")", "[", "]"):  # or a browser spaces them as operators
        tag, attributes = "mo", {"stretchy": "false", "lspace": "0", "rspace": "0"}
    elif tag == "mo" and text.isalpha():  # a name such as Tr
        attributes = {"lspace": "0.1em", "rspace": "0.1em"}
    elif text in ("⪰", "≻"):  # the converter takes these for letters
        tag = "mo"
    elif text == "/":
        tag, attributes = "mo", {"lspace": "0", "rspace": "0"}
    opening = Markup().join(Markup(' {}="{}"').format(*pair) for pair in attributes.items())
    inside = escape(text) + Markup().join(map(_allowed, node))
    return Markup("<{0}{1}>{2}</{0}>").format(tag, opening, inside)
