"""The audit in a script, a notebook or the user's own pytest suite."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from sys import modules
from typing import Any

from vflproofs import report, results
from vflproofs.audit import snippets
from vflproofs.audit.caller import Caller
from vflproofs.audit.entrant import series_names
from vflproofs.audit.job import audit
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.kinds.fitted import Fitted
from vflproofs.audit.options import Options
from vflproofs.errors import InputError
from vflproofs.guest.calls import Local
from vflproofs.report import audit_text
from vflproofs.results import Document, Result

Function = Callable[..., Any]


class Audit:
    """What `check_estimator` found. `audit["in_box"]` is that guarantee's entry of results.json."""

    def __init__(self, document: Document) -> None:
        self.document = document

    @property
    def ok(self) -> bool:
        """Whether well_formed, and all that was required, held."""
        return not any(map(results.surprising, self.document["results"]))

    def write(self, folder: str | Path = "reports/audit") -> Path:
        """Saves index.html and results.json, and returns the page's path."""
        for result in self.document["results"]:
            if "snippet" in result:
                result["snippet"] = snippets.moved(result["snippet"], Path(folder))
        report.write(Path(folder), self.document)
        return Path(folder, "index.html")

    def __getitem__(self, id: str) -> Result:
        return dict({result["id"]: result for result in self.document["results"]}[id])

    def __bool__(self) -> bool:
        return self.ok  # or `assert check_estimator(f)` could never fail

    def __repr__(self) -> str:
        return audit_text.summary(self.document)


class GuaranteeBroken(AssertionError):
    """The only failure that counts as an expected one."""


def check_estimator(function: Function, **options: Any) -> Audit:
    """Audits `function` in this process. The options are the flags of `vflproofs audit`:

    kind, require, like, only, tier, budget, timeout, tolerance, max_features, ranking, seed;
    and for a defense, attackers: a list of functions
    """
    if not callable(function):
        raise InputError(f"Pass the function itself, not {function!r}.")
    attackers = options.pop("attackers", ())
    if not (isinstance(attackers, Collection) and all(map(callable, attackers))):
        raise InputError(f"attackers takes a list of functions, not {attackers!r}.")
    chosen, names = Options(**options), series_names([_name(each) for each in attackers])
    theirs = {
        name: Local(Caller(each), chosen.timeout or Fitted.timeout)
        for name, each in zip(names, attackers, strict=True)
    }
    target = Local(Caller(function), chosen.seconds_per_call)
    return Audit(audit(target, _name(function), chosen, attackers=theirs))


def parametrize_with_guarantees(
    functions: Iterable[Function],
    *,
    require: Collection[str] | None = None,
    expect_fail: Mapping[str, str] | Callable[[Function], Mapping[str, str]] | None = None,
    **options: Any,
) -> Any:
    """Decorates `def test(estimator, check): check(estimator)`, for one test per guarantee.

    Tested are well_formed and what `require` or `like` name; with neither, every guarantee.
    `expect_fail` maps ids to reasons, or is a function from an estimator to such a map. Those tests
    must find a witness. Each function is audited once, when its first test runs.
    """
    import pytest

    tests = []
    for function in functions:
        failing = (expect_fail(function) if callable(expect_fail) else expect_fail) or {}
        if not (callable(function) and isinstance(failing, Mapping)):
            raise InputError("Pass a list of functions, and expect_fail as {id: reason}.")
        chosen = Options(require=require or (), **options)
        wanted = {*chosen.required, *failing}
        every = [guarantee.id for guarantee in KINDS[chosen.kind].guarantees]
        if require is None and not chosen.like:
            wanted |= {*(chosen.only or every)}
        settings: dict[str, Any] = options | {"only": sorted(wanted), "ranking": False}
        Options(**settings)  # a misspelled id fails now, at collection
        once = cache(partial(check_estimator, function, **settings))
        for id in (id for id in every if id in wanted):
            xfail = partial(pytest.mark.xfail, strict=True, raises=GuaranteeBroken)
            marks = [xfail(reason=failing[id])] if id in failing else []
            check = partial(_check, function, once, id, id in {*chosen.required, *failing})
            name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
            tests.append(pytest.param(function, check, id=f"{name}-{id}", marks=marks))
    if not tests:
        raise InputError("Pass at least one function, or nothing would be tested.")
    return pytest.mark.parametrize(("estimator", "check"), tests)


def _check(
    function: Function, once: Callable[[], Audit], id: str, claimed: bool, estimator: Function
) -> None:
    import pytest

    __tracebackhide__ = True
    if estimator is not function:
        pytest.fail("check() takes the test's own estimator. List any other in the decorator.")
    result = once()[id]
    if result["verdict"] == "refuted":
        raise GuaranteeBroken("\n".join([*audit_text.failure(result), "", result["snippet"]]))
    if result["verdict"] == "skipped" and not claimed:
        pytest.skip(result["reason"])
    if result["verdict"] != "held":
        pytest.fail(f"{id} is {result['verdict']}. {result['reason']}", pytrace=False)


def _name(function: Function) -> str:
    """With its module, if a snippet or `replay` can import it from there."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    if not name:
        return f"a {type(function).__name__}"
    home = vars(modules[module]) if module in modules and module != "__main__" else {}
    return f"{module}:{name}" if home.get(name) is function else name
