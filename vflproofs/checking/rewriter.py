"""Proves identities between products of matrices, for all dimensions, by rewriting words.

A word is a tuple of letters, and the transpose of the letter A is the letter A'. sympy expands an
expression into words; it knows neither the Penrose rules nor that a trace may be rotated.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

Word = tuple[str, ...]
Rule = tuple[Word, Word]
IDENTITY = "I"


class Step(NamedTuple):
    """One term of left - right, and the least word that it equals."""

    factor: Any
    word: Word
    least: Word
    rules: tuple[Rule, ...]


class Derivation(NamedTuple):
    steps: list[Step]
    trace: bool  # whether the words stand under a trace
    remainder: dict[Word, Any]  # empty if proved; otherwise not proved, which is not "false"


@cache
def trace_function() -> Any:
    import sympy

    return type("Tr", (sympy.Function,), {"is_commutative": True})


def letter(name: str) -> Any:
    import sympy

    return sympy.Symbol(name, commutative=False)


def transposed(expression: Any) -> Any:
    if expression.is_commutative:
        return expression
    if expression.is_Symbol:
        return letter(_turned(expression.name))
    parts = [transposed(part) for part in expression.args]
    return expression.func(*(parts[::-1] if expression.is_Mul else parts))


def derive(left: Any, right: Any, rules: Sequence[Rule]) -> Derivation:
    """The sides are both sums of matrices, or both sums of traces."""
    Tr, steps, total = trace_function(), [], defaultdict[Word, Any](int)
    trace = left.has(Tr) or right.has(Tr)
    for factor, word in _terms(left - right, trace):
        least, used = _least(word, rules, trace)
        if trace and not least:  # Tr I is a dimension, and the empty word does not say which
            least = word
        steps.append(Step(factor, word, least, used))
        total[least] += factor
    return Derivation(steps, trace, {w: rest for w, rest in total.items() if rest.cancel() != 0})


def _terms(expression: Any, trace: bool) -> Iterator[tuple[Any, Word]]:
    import sympy

    Tr = trace_function()
    for term in filter(None, sympy.Add.make_args(expression.expand())):
        if trace:
            factor, inside = term.as_independent(Tr, as_Add=False)
            if not (isinstance(inside, Tr) and factor.is_commutative):
                raise TypeError(f"{term} is not a multiple of one trace.")
            yield from ((factor * more, word) for more, word in _terms(inside.args[0], False))
        else:
            numbers, matrices = term.args_cnc()
            powers = [each.as_base_exp() for each in matrices]
            if not all(base.is_Symbol and n.is_Integer and n > 0 for base, n in powers):
                raise TypeError(f"{term} is not a product of letters.")
            word = [base.name for base, n in powers for _ in range(n) if base.name != IDENTITY]
            yield sympy.Mul(*numbers), tuple(word)


def _least(word: Word, rules: Sequence[Rule], trace: bool) -> tuple[Word, tuple[Rule, ...]]:
    """Tries every order of the moves. No rule lengthens a word, so there are finitely many."""
    reached: dict[Word, tuple[Rule, ...]] = {word: ()}
    queue = deque([word])
    while queue:
        now = queue.popleft()
        moves: list[tuple[Word, tuple[Rule, ...]]] = [
            (now[:i] + new + now[i + len(old) :], ((old, new),))
            for old, new in rules
            for i in range(len(now))
            if now[i : i + len(old)] == old
        ]
        if trace:
            moves += [(now[1:] + now[:1], ()), (tuple(map(_turned, now[::-1])), ())]
        for new, used in moves:
            if new not in reached:
                reached[new] = reached[now] + used
                queue.append(new)
    least = min(reached, key=lambda each: (len(each), "".join(each).count("'"), each))
    return least, tuple(dict.fromkeys(reached[least]))


def _turned(name: str) -> str:
    return name if name == IDENTITY else name.removesuffix("'") + "'" * (name[-1] != "'")
