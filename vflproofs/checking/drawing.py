"""Draws cases from Hypothesis strategies: ours by plain dice, and anyone else's by Hypothesis.

The search shrinks arrays and not draws, so it has no use for the record that Hypothesis keeps of
each draw, which costs more than most cases take to judge.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, wraps
from random import Random
from typing import Any, Concatenate, ParamSpec, TypeVar

import hypothesis
import numpy as np
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample, Unsatisfiable

P = ParamSpec("P")
T = TypeVar("T")


class _Foreign(Exception):
    """Only Hypothesis can draw from this strategy."""


class Dice(Random):
    """Stands in for the `draw` of a composite strategy."""

    @cached_property
    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.getrandbits(64))

    def __call__(self, strategy: st.SearchStrategy[T]) -> T:
        if not (roll := vars(strategy).get("roll")):
            raise _Foreign
        return roll(self)  # type: ignore[no-any-return]


def seeded(key: tuple[Any, ...]) -> Any:
    return Dice(hashlib.sha256(repr(key).encode()).digest())


def rolled(strategy: st.SearchStrategy[T], roll: Callable[[Any], T]) -> st.SearchStrategy[T]:
    """The strategy, which dice can now draw from too."""
    vars(strategy)["roll"] = roll
    return strategy


def composite(
    build: Callable[Concatenate[st.DrawFn, P], T],
) -> Callable[P, st.SearchStrategy[T]]:
    """Like that of Hypothesis."""
    strategies = st.composite(build)

    @wraps(strategies)
    def strategy(*arguments: P.args, **named: P.kwargs) -> st.SearchStrategy[T]:
        made = strategies(*arguments, **named)
        return rolled(made, lambda dice: build(dice, *arguments, **named))

    return strategy


def mapped(strategy: st.SearchStrategy[T], change: Callable[[T], Any]) -> st.SearchStrategy[Any]:
    return rolled(strategy.map(change), lambda dice: change(dice(strategy)))


def such_that(strategy: st.SearchStrategy[T], met: Callable[[T], Any]) -> st.SearchStrategy[T]:
    """For a condition that is often met."""

    def roll(dice: Dice) -> T:
        while not met(value := dice(strategy)):
            pass
        return value

    return rolled(strategy.filter(met), roll)


def find(
    cases: st.SearchStrategy[T], breaks: Callable[[T], bool], examples: int, key: tuple[Any, ...]
) -> bool:
    """Whether one of so many cases `breaks`. It stops there."""
    with suppress(_Foreign):  # each case has dice of its own, so that none depends on the last
        return any(breaks(seeded((*key, i))(cases)) for i in range(examples))
    # All explicit, because the defaults change under a CI variable or the user's own profile.
    options = hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples + 1,  # the first is always the simplest case
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    with _no_local_constants(), suppress(NoSuchExample, Unsatisfiable):
        hypothesis.find(cases, breaks, settings=options, random=seeded(key))
        return True
    return False


@contextmanager
def _no_local_constants() -> Iterator[None]:
    """Hypothesis mixes in constants from every loaded module, so an import would change the cases.

    The names are private. If they go, the search still runs, and is only less reproducible.
    """
    try:
        from hypothesis.internal.conjecture import providers
        from hypothesis.internal.constants_ast import Constants

        saved, cache = providers._get_local_constants, providers.CONSTANTS_CACHE.cache
    except (ImportError, AttributeError):
        yield
        return
    providers._get_local_constants = Constants
    cache.clear()
    try:
        yield
    finally:
        providers._get_local_constants = saved
        cache.clear()
