"""Do the claims alone notice a mutant that changes an answer? See docs/development.md.

python benchmarks/mutation.py [--jobs N] [NAME ...]     names of modules or functions
"""

import argparse
import contextlib
import copy
import inspect
import io
import multiprocessing
import resource
import signal
import sys
import warnings
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path
from time import process_time

import numpy as np
import pytest
from mutants import functions, mutants

from vflproofs.catalogue import select
from vflproofs.checking import pool, search
from vflproofs.implementations import ours

TARGET = 0.95
ROOT = Path(__file__).parents[1]
MODULES = [
    *(f"attacks.{path.stem}" for path in sorted(ROOT.glob("vflproofs/attacks/[a-z]*.py"))),
    *(f"defenses.{path.stem}" for path in sorted(ROOT.glob("vflproofs/defenses/[a-z]*.py"))),
    "model",
    "training",
]
MODULES.remove("attacks.lattice")  # only `assess` has it, so no claim is about it
TESTS = ["tests/attacks", "tests/defenses", "tests/test_model.py", "tests/test_training.py"]
PER_SOURCE = 3  # calls of one function that are kept from a test or a claim
SLOW, HANG, BUDGET = 0.25, 10, 6  # seconds: of a kept call, of anything, and of a mutant's claims


class Hang(BaseException):
    pass


class Recorder:
    """Notes the calls of public functions, and which functions are reached."""

    def __init__(self, codes):
        self.codes, self.calls, self.reached, self.kept = codes, [], set(), Counter()

    def __call__(self, frame, event, _):
        if event != "call" or not (function := self.codes.get(frame.f_code)):
            return
        self.reached.add(function)
        outermost = frame.f_back.f_globals.get("__name__", "").partition(".")[2] not in MODULES
        if outermost and _is_public(function) and self.kept[function] < PER_SOURCE:
            self.kept[function] += 1
            with contextlib.suppress(Exception):  # some tensors cannot be copied
                self.calls.append((function, _arguments(function, frame.f_locals)))

    @contextlib.contextmanager
    def listening(self):
        self.reached, self.kept = set(), Counter()
        sys.setprofile(self)
        try:
            yield self.reached
        finally:
            sys.setprofile(None)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self):
        with self.listening():
            return (yield)


def _is_public(function):
    return not function.__name__.startswith("_") or function.__name__ == "__init__"


def _arguments(function, given):
    """Without those at their defaults, which may be mutated; and with a seed."""
    parameters = inspect.signature(function).parameters
    named = {name: given[name] for name, p in parameters.items() if given[name] is not p.default}
    return copy.deepcopy(({"seed": 0} if "seed" in parameters else {}) | named)


def answer(function, arguments):
    arguments = copy.deepcopy(arguments)
    found = function(**arguments)
    return list(_arrays(arguments["self"] if function.__name__ == "__init__" else found))


def _arrays(value):
    if isinstance(value, tuple | list) or hasattr(value, "__dict__"):
        for part in value if isinstance(value, tuple | list) else vars(value).values():
            yield from _arrays(part)
    elif not isinstance(value, str | slice):
        yield np.asarray(value, dtype=np.float64)


def same(found, expected):
    return len(found) == len(expected) and all(
        a.shape == b.shape and np.allclose(a, b, 1e-5, 1e-5, equal_nan=True)
        for a, b in zip(found, expected, strict=True)
    )


def survey(codes):
    """For each function, the calls and the claims that reach it, the quickest first."""
    recorder, calls, claims = Recorder(codes), defaultdict(list), defaultdict(list)
    with contextlib.redirect_stdout(io.StringIO()):
        pytest.main([*TESTS, "-k", "not audit", "-p", "no:cacheprovider"], [recorder])
    for claim in (each for each in select() if each.expected == "held"):
        start = process_time()
        with recorder.listening() as reached:
            for aim in claim.cases.aims[:0:-1][:: len(claim.cases.aims) // 3 + 1]:
                search.explore(claim, search.Shard(aim, -1, 2), _settings(claim))
        for function in reached:
            pinned = function.__qualname__.partition(".")[0] in claim.pins
            first = not pinned, not claim.id.startswith("def."), process_time() - start
            claims[function].append((first, claim))
    for function, arguments in list(recorder.calls):
        with contextlib.suppress(Exception), recorder.listening() as reached:  # or it is refused
            start, expected = process_time(), answer(function, arguments)
            if (seconds := process_time() - start) < SLOW:
                for each in list(reached):
                    calls[each].append((seconds, (function, arguments, expected)))
    return _quickest_first(calls), _quickest_first(claims)


def _quickest_first(lists):
    ordered = {key: sorted(pairs, key=lambda pair: pair[0]) for key, pairs in lists.items()}
    return {key: [each for _, each in pairs] for key, pairs in ordered.items()}


def _settings(claim):
    return search.Settings(impl=ours().for_claim(claim))


def changes_an_answer(calls):
    try:
        return not all(same(answer(function, given), before) for function, given, before in calls)
    except (Exception, Hang):
        return True


def fate(claims):
    """The claims take turns at a part of their default search, which any witness or crash ends."""
    plans = [search.plan(each.cases, int(each.share * search.EXAMPLES)) for each in claims]
    end = process_time() + BUDGET
    for turn in range(max(map(len, plans), default=0)):
        for claim, shards in zip(claims, plans, strict=True):
            if process_time() > end:
                return "survived"
            for shard in shards[turn : turn + 1]:
                signal.alarm(HANG)
                found = search.explore(claim, shard, _settings(claim))
                if found.witness or found.crash:
                    return "refuted" if found.witness else "crashed"
    return "survived"


def try_one(number):
    mutant = MUTANTS[number]
    signal.alarm(HANG)
    try:
        with mutant.in_place():
            if changes_an_answer(CALLS.get(mutant.function, ())):
                return fate(CLAIMS.get(mutant.function, ()))
            return "same answers"
    except Hang:
        return "hung"
    except Exception:  # as it was defined, or as a case was drawn
        return "crashed"
    finally:
        signal.alarm(0)


def _start_worker():
    def hang(*_):
        raise Hang

    signal.signal(signal.SIGALRM, hang)
    resource.setrlimit(resource.RLIMIT_DATA, (2**33, 2**33))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    pool.prepare()
    warnings.simplefilter("ignore")
    defined = {name: list(functions(import_module(f"vflproofs.{name}"))) for name in MODULES}
    CALLS, CLAIMS = survey({f.__code__: f for pairs in defined.values() for f, _ in pairs})
    MUTANTS = [
        mutant
        for name, pairs in defined.items()
        for function, definition in pairs
        if not options.names or {*name.split("."), function.__name__} & set(options.names)
        for mutant in mutants(function, definition)
    ]
    counts = defaultdict(Counter)
    with multiprocessing.get_context("fork").Pool(options.jobs, _start_worker) as workers:
        fates = workers.imap(try_one, range(len(MUTANTS)), 4)
        for mutant, found in zip(MUTANTS, fates, strict=True):
            for part in (mutant.function.__module__.split(".")[1], "all"):
                counts[part][found] += 1
            if found == "survived":
                print("survived:", mutant, flush=True)
    columns = "same answers", "refuted", "crashed", "hung", "survived"
    print("| part | mutants |", *(f"{each} |" for each in columns), "share |\n" + "|---" * 8 + "|")
    for part, count in sorted(counts.items(), key=lambda each: each[0] == "all"):
        share = 1 - count["survived"] / max(1, count.total() - count["same answers"])
        cells = count.total(), *(count[each] for each in columns)
        print(f"| {part} |", *(f"{cell:,} |" for cell in cells), f"{share:.1%} |")
    sys.exit(share < TARGET)
