"""Runs the claims of `vflproofs verify` under pytest: one test id per claim and per control."""

import json
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest

from vflproofs import results
from vflproofs.catalogue import catalogue, select
from vflproofs.checking import cluster
from vflproofs.cli.arguments import add_search_options
from vflproofs.errors import InputError
from vflproofs.report import wording, write
from vflproofs.verification import Verification

OPTIONS = ("seed", "examples", "solver", "data", "table", "label")


class Suite:
    """Searches each claim once, for all of its tests, and gathers the results for the report."""

    def __init__(self, config):
        self.options, self.found, self.cleanup = config.option, {}, ExitStack()
        self.job = cache(lambda: Verification(*(getattr(self.options, name) for name in OPTIONS)))
        where = self.options.jobs, self.options.scheduler
        self.executor = cache(lambda: self.cleanup.enter_context(cluster.executor(*where)))
        self.result = cache(lambda claim: self.job().run([claim], self.executor())[0])
        self.writes = self.options.out and not hasattr(config, "workerinput")
        self.summary = None

    def pytest_runtest_logreport(self, report):
        # By way of the test's report, which also comes back from pytest-xdist's workers.
        if text := dict(report.user_properties).get("vflproofs"):
            result = json.loads(text)
            self.found[result["id"]] = result

    def pytest_sessionfinish(self, exitstatus):
        if exitstatus == pytest.ExitCode.INTERRUPTED:  # keep the previous report
            self.cleanup.__exit__(KeyboardInterrupt, KeyboardInterrupt(), None)
        elif self.writes and self.found:
            document = self.job().document(
                [self.found[id] for id in catalogue() if id in self.found]
            )
            write(self.options.out, document)
            self.summary = (
                f"{wording.headline(document)}\nReport: {self.options.out / 'index.html'}"
            )
        self.cleanup.close()

    def pytest_terminal_summary(self, terminalreporter):
        if self.summary:
            terminalreporter.write_line(self.summary)


def pytest_addoption(parser):
    add = parser.getgroup("vflproofs").addoption
    add_search_options(add)
    add("--out", type=Path, metavar="DIR", help="write index.html and results.json there")


def pytest_configure(config):
    suite = Suite(config)
    config.pluginmanager.register(suite, "vflproofs-suite")
    try:
        if suite.options.out:
            results.check_writable(suite.options.out, "verify")
        if any(getattr(suite.options, name) for name in ("solver", "data", "table", "label")):
            suite.job()
        if suite.options.scheduler is not None:
            suite.executor()
    except InputError as error:
        raise pytest.UsageError(str(error)) from None


def pytest_generate_tests(metafunc):
    if not (marker := metafunc.definition.get_closest_marker("claims")):
        return
    tests = []
    for claim in select(marker.args):
        marks = [pytest.mark.solver] if claim.program else []
        tests.append(pytest.param(claim, None, id=claim.id, marks=marks))
        for i in range(len(claim.controls)):
            tests.append(pytest.param(claim, i, id=f"{claim.id}-control{i + 1}", marks=marks))
    metafunc.parametrize(("claim", "control"), tests)


@pytest.fixture
def surprise(request, claim, control):
    """What is not as expected about the claim or its control, or None."""
    result = request.config.pluginmanager.get_plugin("vflproofs-suite").result(claim)
    if request.config.option.out:
        request.node.user_properties.append(("vflproofs", json.dumps(result)))
    if result["verdict"] == "skipped":
        pytest.skip(result["reason"])
    if control is not None:
        entry = result["controls"][control]
        return None if entry["caught"] else f"'{entry['name']}' survived {entry['cases']} cases"
    if results.surprising(result):
        why = result["reason"] or result["witness"] or "no witness was found"
        return f"{result['verdict']}, not {result['expected']}: {why}"
    return None
