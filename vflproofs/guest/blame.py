"""Judges each of a user's functions alone, with ours for the rest, so a failure has one cause."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from vflproofs.checking import Claim, Implementation
from vflproofs.checking.search import Settings, Shard, explore
from vflproofs.guest.implementation import Guest, Theirs
from vflproofs.implementations import ours
from vflproofs.results import Result

PROBES = 2  # cases of a regime, on which a claim shows what it calls
_WORST_FIRST = ("refuted", "inconclusive", "held")
Call = tuple[str, frozenset[str]]  # a function's name, and the keywords that it was given


def by_function(
    claims: Sequence[Claim],
    settings: Settings,
    guest: Guest,
    run: Callable[[Sequence[Claim], Settings], list[Result]],
) -> dict[str, Result]:
    """For each claim that calls one of the functions: its result on the one that did worst."""
    # Errata and observations are about the paper, and a claim with a reference is about our solver.
    fit = [claim for claim in claims if claim.expected == "held" and not claim.reference]
    calls = {claim: calls_of(claim) for claim in fit if claim.takes_impl}
    found: dict[str, dict[str, Result]] = {}
    for name in guest.keywords:
        impl = Theirs(guest, name)
        reaching = [
            claim
            for claim, made in calls.items()
            if any(called == name and impl.can_take(keywords) for called, keywords in made)
        ]
        for result in run(reaching, settings._replace(impl=impl)):
            found.setdefault(result["id"], {})[name] = result
    return {id: _worst(results) for id, results in found.items()}


def verdicts(names: Sequence[str], results: Sequence[Result]) -> dict[str, str]:
    """A function that no claim pins has not held, however many others it passed."""

    def verdict(name: str) -> str:
        own = [result for result in results if name in result["functions"]]
        found = [result["functions"][name] for result in own]
        if not any(name in result["pins"] for result in own):
            found.append("inconclusive")
        return str(min(found, key=_WORST_FIRST.index))

    return {name: verdict(name) for name in names}


def calls_of(claim: Claim) -> set[Call]:
    impl, plain = _Listening(ours().members), replace(claim, rational=False)
    for aim in dict.fromkeys([*claim.cases.aims[:2], claim.cases.aims[-1]]):
        explore(plain, Shard(aim, 0, PROBES), Settings(impl=impl.for_claim(claim)))
    return impl.calls


class _Listening(Implementation):
    def __init__(self, members: Any) -> None:
        super().__init__(members)
        self.calls: set[Call] = set()  # shared with each copy

    def call(self, name: str, /, *arguments: Any, **named: Any) -> Any:
        keywords = inspect.getfullargspec(self.members[name]).kwonlyargs
        self.calls.add((name, frozenset(named).intersection(keywords)))
        return super().call(name, *arguments, **named)


def _worst(results: dict[str, Result]) -> Result:
    """It keeps the witness against each function, so that mending one does not clear another."""
    found = [r["witness"] | {"function": name} for name, r in results.items() if r["witness"]]
    worst = min(results.values(), key=lambda result: _WORST_FIRST.index(result["verdict"]))
    functions = {name: result["verdict"] for name, result in results.items()}
    witnesses = {"witness": found[0], "other_witnesses": found[1:]} if found else {}
    return worst | witnesses | {"functions": functions}
