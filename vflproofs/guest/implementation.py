"""Our implementation with one function of a user's in it, which is called as people write them."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from types import ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.checking import Claim, Implementation
from vflproofs.checking.relations import BLUNT, COARSE, TOLERANCE
from vflproofs.defenses import Transform
from vflproofs.errors import Fault, InputError, UnsolvedError, check_choice, check_limit
from vflproofs.guest.calls import FATAL, TIMEOUT, Answer, Local, Target
from vflproofs.guest.child import Child
from vflproofs.guest.members import Members
from vflproofs.implementations import PROGRAMS, RCC1, ours, replaceable
from vflproofs.loading import Source
from vflproofs.model import Model
from vflproofs.strategies import tiers

RECORDS = 4  # of a case, for a function that solves a program for each
WHOLE = ("shared_mean", "matches")  # attacks that get b as it is, and not a record at a time
SENT = 200  # calls in one message
OPTIONAL = {"seed", "infeasible", "epochs"}  # keywords without which a call still asks the same
_running: dict[str, tuple[Target, list[str]]] = {}  # in this process; with the fatal calls' names


@dataclass(frozen=True)
class Guest:
    """A user's functions. Those of a Source run in a child process, and the others in this one."""

    name: str
    functions: Source | ModuleType | Mapping[str, Any]
    tier: str
    tolerance: float | None
    timeout: float
    token: str = field(default_factory=lambda: uuid4().hex)

    @cached_property
    def keywords(self) -> dict[str, set[str]]:
        """Its functions' names, each with those of our keywords that it takes."""
        if found := self.connect()[0].ask("keywords"):
            return dict(found)
        raise InputError(
            f"{self.name or 'impl'} defines no function of the paper. Use these names: "
            f"{', '.join(replaceable())}."
        )

    def connect(self) -> tuple[Target, list[str]]:
        if self.token not in _running:
            self.close()  # a cluster's worker may still hold that of an earlier run
            load = partial(Members, self.functions, replaceable())
            apart = isinstance(self.functions, Source)
            target = Child(self.name, load, self.timeout) if apart else Local(load(), self.timeout)
            _running[self.token] = target, []
        return _running[self.token]

    def close(self) -> None:
        while _running:
            _running.popitem()[1][0].forget()


@contextmanager
def hosting(
    impl: Any, tier: str | None, tolerance: float | None, timeout: float | None
) -> Iterator[Guest | None]:
    """Checks --impl and the flags that go with it, and ends the child process afterwards."""
    if impl is None:
        if (tier, tolerance, timeout) != (None, None, None):
            raise InputError(
                "--tier, --tolerance and --timeout are for your own code. Give --impl."
            )
        yield None
        return
    check_choice("tier", tier := tier or tiers.TIERS[0], tiers.TIERS)
    check_limit("tolerance", tolerance, BLUNT)
    check_limit("timeout", timeout, 1e6)
    if isinstance(impl, ModuleType | Mapping):
        name = impl.__name__ if isinstance(impl, ModuleType) else ""
    elif isinstance(impl, str | PathLike):
        name, impl = str(impl), Source.at(str(impl))
    else:
        raise InputError(f'impl takes a module, a path or a dict like {{"ls": f}}, not {impl!r}.')
    guest = Guest(name, impl, tier, tolerance, timeout or TIMEOUT)
    try:
        yield guest
    finally:
        guest.close()


class Theirs(Implementation):
    """Where a call is beyond the tier, or needs a keyword that theirs lacks, ours answers it."""

    theirs: str

    def __init__(self, guest: Guest, name: str) -> None:
        own = ours()
        super().__init__(own.members, own.errors)
        self.guest, self.theirs, self.keywords = guest, name, guest.keywords[name]
        self.parameters = list(inspect.signature(own.members[name]).parameters)
        # At their default settings, general solvers are only as exact as RCC1 is.
        self.tolerance = guest.tolerance or (RCC1 if name in PROGRAMS else TOLERANCE)

    def for_controls(self) -> Implementation:
        """Our code stands in, and is asked only what theirs is."""
        standing_in = Implementation(self.members, self.errors, solver=self.solver)
        standing_in.theirs, standing_in.tolerance = self.theirs, self.tolerance
        return standing_in

    def adapt(self, claim: Claim) -> Claim:
        """Their code takes no exact numbers."""
        records = RECORDS if self.theirs in PROGRAMS else None
        cases = tiers.limited(claim.cases, self.guest.tier, records)
        return replace(claim, cases=cases, rational=False, confirm=None, figure=None)

    def can_take(self, keywords: Iterable[str]) -> bool:
        return set(keywords) - OPTIONAL <= self.keywords

    def call(self, name: str, /, *arguments: Any, **named: Any) -> Any:
        if name != self.theirs:
            return super().call(name, *arguments, **named)
        answer = self.members[name](*arguments, **named)
        bound = inspect.signature(self.members[name]).bind(*arguments, **named)
        pairs = zip(self.parameters, bound.args, strict=False)
        given = {key: _plain(key, argument) for key, argument in pairs}
        if not (self.can_take(bound.kwargs) and tiers.fits(given.get("A"), self.guest.tier)):
            return answer
        named = {key: bound.kwargs[key] for key in bound.kwargs.keys() & self.keywords}
        if isinstance(answer, Transform):
            return _Transform(partial(self._of_transform, list(given.values()), answer), answer)
        first = self.parameters[0]
        if self.parameters[:2] == ["A", "b"] and name not in WHOLE:
            method = "solution" if name in PROGRAMS else "answer"
            return self._by_record(method, given, "b", named, answer)
        if first == "v":  # a sample in each column
            return self._by_record("answer", given | {"v": given["v"].T}, "v", named, answer.T).T
        if first in ("z", "c", "x") and "seed" not in self.parameters:
            return self._by_record("on_a_record", given, first, named, answer)
        return self._ask("answer", [(list(given.values()), named, answer)])[0]

    def _by_record(
        self,
        method: str,
        given: dict[str, Any],
        batch: str,
        named: dict[str, Any],
        ours: FloatArray,
    ) -> FloatArray:
        """A call for each row of the argument `batch`."""
        records, answers = np.atleast_2d(given[batch]), np.atleast_2d(ours).copy()
        rows = first = again = np.arange(len(records))
        if batch == "v":
            if not tiers.within(["constant"], self.guest.tier):
                rows = np.flatnonzero(np.ptp(records, axis=1))
            # Of hundreds of samples, few may differ.
            _, first, again = np.unique(records[rows], True, True, axis=0)
        seeds = np.random.default_rng(named.get("seed", 0))
        calls = []
        for i in rows[first]:
            own = named | {"seed": int(seeds.integers(2**32))} if "seed" in named else named
            calls.append((list((given | {batch: records[i]}).values()), own, answers[i]))
        if not calls:
            return ours
        found = self._ask(method, calls)
        if short := [int(row) for row, each in zip(rows, found, strict=False) if each is None]:
            raise UnsolvedError("Its solver stopped short.", short, f"your {self.theirs}")
        answers[rows] = np.array(found)[again.ravel()]
        return answers.reshape(np.shape(ours))

    def _of_transform(self, arguments: list[Any], ours: Transform, method: str, on: Any) -> Any:
        return self._ask("of_transform", [(arguments, method, on, getattr(ours, method)(on))])[0]

    def _ask(self, method: str, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        target, fatal = self.guest.connect()
        if fatal.count(self.theirs) >= FATAL:
            raise TimeoutError(
                f"{self.theirs} hung or died {FATAL} times, and was not called again"
            )
        answers: list[Answer] = []
        try:
            while rest := calls[len(answers) :][:SENT]:
                answers += target.ask("some", method, [(self.theirs, *each) for each in rest])
        except Fault as fault:
            if fault.fatal:
                fatal.append(self.theirs)
            raise
        self.called.add(self.theirs)
        if self.guest.tolerance is None and any(answer.coarse for answer in answers):
            self.tolerance = COARSE
        return [answer.value for answer in answers]


class _Transform:
    """Stands for one of theirs, which stays where it was made."""

    def __init__(self, ask: Callable[[str, Any], Any], ours: Transform) -> None:
        self.ask, self.d = ask, len(ours.H)

    def apply(self, x: FloatArray) -> Any:
        return self.ask("apply", np.asarray(x, dtype=np.float64))

    def disclose(self, model: Model) -> Any:
        return self.ask("disclose", model)

    @property
    def t(self) -> Any:
        return self.apply(np.zeros((1, self.d)))[0]

    @property
    def H(self) -> Any:
        return (self.apply(np.eye(self.d)) - self.t).T


def _plain(name: str, argument: Any) -> Any:
    """Arrays and Python's numbers, as the manual has them."""
    if argument is None or isinstance(argument, Model) or name == "values":  # which is ragged
        return argument
    array = np.asarray(argument)
    return array if array.ndim else array.item()
