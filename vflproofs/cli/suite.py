"""Claims as pytest's tests: one for each claim, and one for each of its controls."""

import json
from contextlib import ExitStack
from functools import cache
from typing import Any

import pytest

from vflproofs import results
from vflproofs.catalogue import by_id, catalogue, of_file
from vflproofs.checking import Claim, cluster
from vflproofs.cli.arguments import cores
from vflproofs.errors import InputError
from vflproofs.loading import Source
from vflproofs.report import wording, write
from vflproofs.results import Result
from vflproofs.verification import Verification


class Suite:
    """Searches each claim once, for all of its tests, and gathers the results for the report."""

    def __init__(self, config: pytest.Config, options: dict[str, Any]) -> None:
        config.addinivalue_line("markers", "solver: a claim that uses a solver")
        self.out, self.is_worker = options.pop("out", None), hasattr(config, "workerinput")
        jobs, scheduler = options.pop("jobs", cores()), options.pop("scheduler", None)
        self.cleanup, self.summary = ExitStack(), ""
        self.claims, self.found, self.files = list[Claim](), dict[str, Result](), set[Any]()
        self.job = cache(lambda: Verification(**options))
        self.executor = cache(lambda: self.cleanup.enter_context(cluster.executor(jobs, scheduler)))
        self.result = cache(lambda claim: self.job().run([claim], self.executor())[0])
        try:
            if self.out:
                results.check_writable(self.out, "verify")
            if options.keys() & {"solver", "data", "table", "label"}:
                self.job()
            if scheduler is not None:
                self.executor()
        except InputError as error:
            raise pytest.UsageError(str(error)) from None

    def collect(self, parent: pytest.Module | pytest.Class, met: object) -> list["Test"] | None:
        """All of a file's claims, when the first of them is met."""
        if not isinstance(met, Claim):
            return None
        if parent.path in self.files:
            return []
        self.files.add(parent.path)
        claims = of_file(Source.at(str(parent.path)), parent.module)
        try:
            by_id([*self.claims, *claims])
        except InputError as error:
            raise parent.CollectError(str(error)) from None
        self.claims += claims
        return [
            Test.from_parent(parent, suite=self, claim=claim, control=control)
            for claim in claims
            for control in (None, *range(len(claim.controls)))
        ]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        # By way of the test's report, which also comes back from pytest-xdist's workers.
        if text := dict(report.user_properties).get("vflproofs"):
            result = json.loads(str(text))
            self.found[result["id"]] = result

    def pytest_sessionfinish(self, exitstatus: int) -> None:
        if exitstatus == pytest.ExitCode.INTERRUPTED:  # keep the previous report
            self.cleanup.__exit__(KeyboardInterrupt, KeyboardInterrupt(), None)
        elif self.found and not self.is_worker:
            ours = [id for id in catalogue() if id in self.found and "file" not in self.found[id]]
            document = self.job().document(
                [self.found[id] for id in dict.fromkeys([*ours, *self.found])]
            )
            write(self.out, document)
            self.summary = f"{wording.headline(document)}\nReport: {self.out / 'index.html'}"
        self.cleanup.close()

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.summary:
            terminalreporter.write_line(self.summary)


class Test(pytest.Item):
    def __init__(self, *, suite: Suite, claim: Claim, control: int | None, **node: Any) -> None:
        super().__init__(
            claim.id if control is None else f"{claim.id}-control{control + 1}", **node
        )
        self.suite, self.claim, self.control = suite, claim, control
        if claim.program:
            self.add_marker("solver")

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, self.claim.body.__code__.co_firstlineno - 1, self.name

    def runtest(self) -> None:
        try:
            result = self.suite.result(self.claim)
        except InputError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if self.suite.out:
            self.user_properties.append(("vflproofs", json.dumps(result)))
        if result["verdict"] == "skipped":
            pytest.skip(result["reason"])
        if self.control is None and results.surprising(result):
            head = f"{self.claim.id} is {wording.label(result)}."
            pytest.fail("\n".join([head, *wording.explanation(result)]), pytrace=False)
        if self.control is not None and not (entry := result["controls"][self.control])["caught"]:
            why = entry.get("reason", f"survived {entry['cases']} cases")
            pytest.fail(f"The control '{entry['name']}' {why}.", pytrace=False)
