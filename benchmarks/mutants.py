"""Mutants of a function, by mutmut's operators, and a way to put one in the function's place."""

import inspect
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple

import libcst as cst
from mutmut.mutation.mutators import mutation_operators

# Strings are nearly all the wording of a message, and so is what is raised.
OPERATORS = [(kind, change) for kind, name, change in mutation_operators if "string" not in name]
LEFT_ALONE = (cst.Annotation, cst.Raise, cst.Decorator)


class Mutant(NamedTuple):
    function: object
    definition: cst.FunctionDef
    old: cst.CSTNode
    new: cst.CSTNode

    def __str__(self):
        before, after = (set(_code(each).splitlines()) for each in (self.definition, self.changed))
        lines = sorted(after - before) or [f"without {line}" for line in sorted(before - after)]
        return f"{self.function.__qualname__}: {' '.join(' '.join(lines).split())}"

    @property
    def changed(self):
        return self.definition.deep_replace(self.old, self.new)

    @contextmanager
    def in_place(self):
        """Every reference to the function sees it, since only its code and defaults change."""
        made = {}
        exec(_code(self.changed.with_changes(decorators=())), self.function.__globals__, made)
        parts = "__code__", "__defaults__", "__kwdefaults__"
        saved = {part: getattr(self.function, part) for part in parts}
        for part in parts:
            setattr(self.function, part, getattr(made[self.function.__name__], part))
        try:
            yield
        finally:
            for part, value in saved.items():
                setattr(self.function, part, value)


def functions(module):
    """Each function and method without its decorators, and its definition."""
    for node in cst.parse_module(inspect.getsource(module)).body:
        inside = isinstance(node, cst.ClassDef)
        for each in node.body.body if inside else [node]:
            if isinstance(each, cst.FunctionDef):
                found = reduce(getattr, [node.name.value] * inside + [each.name.value], module)
                yield inspect.unwrap(getattr(found, "fget", found)), each


def mutants(function, definition):
    for node in _nodes(definition):
        for kind, change in OPERATORS:
            if isinstance(node, kind):
                yield from (Mutant(function, definition, node, new) for new in change(node))


def _nodes(node):
    for child in node.children:
        if not isinstance(child, LEFT_ALONE):
            yield child
            yield from _nodes(child)


def _code(node):
    return cst.Module([node]).code
