"""A proof of one relation of a claim, and the check that it is about what the claim computes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.checking import rewriter
from vflproofs.checking.relations import Equal, Relation
from vflproofs.checking.rewriter import IDENTITY, Derivation, Rule, Word, letter, transposed
from vflproofs.errors import InputError


class Letter(NamedTuple):
    """`value` takes a case's inputs to a matrix, or to a stack of them with one per record."""

    tex: str
    value: Callable[[Mapping[str, FloatArray]], Any]


class Algebra(NamedTuple):
    """What a proof is written in. `d` is a number; every other letter is a matrix.

    terms  abbreviations, each of which may use those before it
    rules  condition -> rules such as "A G A = A". Those of the first condition always apply
    """

    letters: Mapping[str, Letter]
    terms: Mapping[str, str]
    rules: Mapping[str, Sequence[str]]

    def rules_given(self, conditions: Sequence[str]) -> dict[Rule, str]:
        def word(text: str) -> Word:
            return tuple(name for name in text.split() if name != IDENTITY)

        return {
            (word(old), word(new)): condition
            for condition in (next(iter(self.rules)), *conditions)
            for old, new in (rule.split("=") for rule in self.rules[condition])
        }

    def tex(self, word: Word) -> str:
        return " ".join(map(self._tex, word or [IDENTITY]))

    def _tex(self, name: str) -> str:
        plain = self.letters[name.removesuffix("'")].tex
        return rf"{{{plain}}}^{{\top}}" if name.endswith("'") else plain


class Values(dict[str, Any]):
    """The letters' values on one case, each computed when first needed."""

    def __init__(self, algebra: Algebra, inputs: Mapping[str, FloatArray]) -> None:
        self.letters, self.inputs = algebra.letters, inputs
        self.checked: set[Rule] = set()

    def __missing__(self, name: str) -> Any:
        self[name] = (
            self[name[:-1]].mT if name[-1] == "'" else self.letters[name].value(self.inputs)
        )
        return self[name]

    def of(self, expression: Any) -> Any:
        if expression.is_Symbol:
            return self[expression.name]
        if expression.is_Number:
            return float(expression)
        parts = [self.of(part) for part in expression.args]
        if expression.is_Add:
            return sum(parts)
        if expression.is_Pow:
            power = pow if expression.is_commutative else np.linalg.matrix_power
            return power(parts[0], int(parts[1]))
        if expression.is_Mul:
            numbers = sum(part.is_commutative for part in expression.args)  # they come first
            matrix = reduce(np.matmul, parts[numbers:]) if parts[numbers:] else 1
            return reduce(np.multiply, parts[:numbers], matrix)
        return np.linalg.trace(parts[0])

    def rule(self, rule: Rule, condition: float = 1.0) -> Relation:
        old, new = ([self[name] for name in word] for word in rule)
        left = reduce(np.matmul, old)
        right = reduce(np.matmul, new) if new else np.eye(len(left))
        what = "the rule " + " = ".join(" ".join(word or [IDENTITY]) for word in rule)
        return Equal(what, left, right, unit=np.abs(right).max(), condition=condition)


class _Goal(NamedTuple):
    purpose: str
    left: Any
    right: Any
    derivation: Derivation


@dataclass(frozen=True, eq=False)
class Proof:
    """The sides of the relation `what`, as text in the algebra's letters and these functions:

    T(B), Tr(B), norm(v) = ‖v‖², and pinv(B, C) = B⁺, which is shown to be C by Penrose's conditions

    given   the conditions whose rules may be used
    mean    the relation is the mean of these sides under the weights p
    square  for an inequality: right - left is the squared norm of this
    so      further equalities, each by the function that it applies to both of these sides
    """

    algebra: Algebra
    what: str
    left: str
    right: str
    given: tuple[str, ...] = ()
    mean: bool = False
    square: str | None = None
    so: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)

    @property
    def proved(self) -> bool:
        return not any(goal.derivation.remainder for goal in self._worked[2])

    @property
    def covers(self) -> set[str]:
        return {self.what, *self.so}

    @cached_property
    def rules(self) -> list[Rule]:
        """Those that the derivation used."""
        steps = [step for goal in self._worked[2] for step in goal.derivation.steps]
        return list(dict.fromkeys(rule for step in steps for rule in step.rules))

    def matches(self, relation: Relation, values: Values) -> Iterator[Relation]:
        """On one case: each side is the claim's own, and each rule that was used is true."""
        if (relation.sign == "=") != (self.square is None) or (self.so and self.square):
            raise TypeError(
                f"The proof of '{relation.what}' needs square= if that is an inequality, and may "
                "have so= only if it is an equality."
            )
        applied = self.so.get(relation.what, lambda side: side)
        sizes: dict[str, Any] = {"unit": relation.unit, "condition": relation.condition}
        for name, side in zip(("left", "right"), self._worked[:2], strict=True):
            ours, theirs = values.of(side), getattr(relation, name)
            ours = (values.inputs["p"] * ours).sum() if self.mean else ours
            ours = np.reshape(ours, np.shape(theirs)) if np.size(ours) == np.size(theirs) else ours
            yield Equal(f"the {name} side", applied(ours), theirs, **sizes)
        unchecked = [rule for rule in self.rules if rule not in values.checked]
        values.checked.update(unchecked)
        yield from (values.rule(rule, np.max(relation.condition)) for rule in unchecked)

    def shown(self) -> dict[str, Any]:
        """For results.json, with formulas in TeX."""
        import sympy

        conditions, tex = self.algebra.rules_given(self.given), self.algebra.tex
        names = [name + mark for name in self.algebra.letters for mark in ("", "'")]
        symbols = {letter(name): f"{{{tex((name,))}}}" for name in names}

        def goal(purpose: str, left: Any, right: Any, derivation: Derivation) -> dict[str, Any]:
            form = r"\operatorname{{Tr}}({})" if derivation.trace else "{}"
            steps = [
                {"factor": sympy.latex(step.factor), "word": form.format(tex(step.word))}
                | {"least": form.format(tex(step.least))}
                | {"rules": [self.rules.index(rule) + 1 for rule in step.rules]}
                for step in derivation.steps
            ]
            sides = (
                sympy.latex(side, symbol_names=symbols, long_frac_ratio=0) for side in (left, right)
            )
            return {"purpose": purpose, "identity": " = ".join(sides), "steps": steps}

        rules = [{"rule": " = ".join(map(tex, r)), "given": conditions[r]} for r in self.rules]
        goals = [goal(*each) for each in self._worked[2]]
        entry = {"what": self.what, "proved": self.proved, "mean": self.mean, "so": list(self.so)}
        return entry | {"rules": rules, "goals": goals}

    @cached_property
    def _worked(self) -> tuple[Any, Any, list[_Goal]]:
        import sympy
        from sympy.parsing.sympy_parser import auto_number

        Tr, goals = rewriter.trace_function(), dict[tuple[Any, Any], str]()

        def pinv(B: Any, C: Any) -> Any:
            pairs = [(B * C * B, B), (C * B * C, C)]
            pairs += [(transposed(product), product) for product in (B * C, C * B)]
            goals.update({pair: f"Penrose's condition {i}" for i, pair in enumerate(pairs, 1)})
            return C

        names = {name: letter(name) for name in self.algebra.letters} | {"d": sympy.Symbol("d")}
        names |= {"T": transposed, "Tr": Tr, "norm": lambda v: Tr(transposed(v) * v), "pinv": pinv}

        def parsed(text: str) -> Any:  # a misspelled letter is an error, not a new symbol
            try:
                return sympy.parse_expr(text, names, transformations=[auto_number])
            except (NameError, SyntaxError, TokenError, TypeError) as error:
                raise InputError(
                    f"The proof of '{self.what}' cannot be read in {text!r}: {error}. Write "
                    f"products with *, and use these names: {', '.join(names)}."
                ) from None

        for name, text in self.algebra.terms.items():
            names[name] = parsed(text)
        left, right = parsed(self.left), parsed(self.right)
        if self.square:
            goals[right - left, parsed(f"norm({self.square})")] = "The difference is a square"
        else:
            goals[left, right] = "The identity"
        rules = list(self.algebra.rules_given(self.given))
        found = [_Goal(why, *pair, rewriter.derive(*pair, rules)) for pair, why in goals.items()]
        return left, right, found
