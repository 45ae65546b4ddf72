"""Keeps a user's text from acting on a terminal or a page. It imports nothing heavy."""

import re

# Control characters but for tab and newline, and those that reorder or break the text around them.
_ACTIVE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """With such characters spelled out, as in Python."""
    return _ACTIVE.sub(lambda found: repr(found[0])[1:-1], text)


def inline(text: str) -> str:
    """The same, for a name that must keep to its line and its cell."""
    return visible(text).replace("\n", r"\n").replace("\t", r"\t")


def brief(text: str) -> str:
    """One line, in which a word of over 400 characters keeps only its ends."""
    return re.sub(r"\S{401,}", lambda word: f"{word[0][:100]}…{word[0][-100:]}", inline(text))
