"""The job behind `vflproofs verify` and pytest: claims and tables in, a report out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from threadpoolctl import threadpool_limits

from vflproofs import paper, results
from vflproofs.catalogue import PUBLIC_INPUTS, catalogue, file_of, select
from vflproofs.checking import Claim, runner
from vflproofs.checking.relations import ROUNDING
from vflproofs.checking.search import EXAMPLES, Settings
from vflproofs.checking.verdict import describe
from vflproofs.data import datasets, splits
from vflproofs.data.tables import read_table
from vflproofs.errors import InputError, UnsolvedError
from vflproofs.formal import Proofs
from vflproofs.geometry.programs import QP_ONLY, solver_name
from vflproofs.guest import blame
from vflproofs.guest.implementation import Guest, hosting
from vflproofs.implementations import ours
from vflproofs.results import Document, Result
from vflproofs.solver_log import BUILT_IN

MOST_CASES = 5_000_000  # of a run


class Verification:
    """Checks the options and reads the tables at once, so that bad input fails early."""

    def __init__(
        self,
        seed: int = 0,
        examples: int = EXAMPLES,
        solver: str | None = None,
        data: str | Path | None = None,
        table: str | Path | None = None,
        label: str | None = None,
        guest: Guest | None = None,
    ) -> None:
        if seed < 0 or examples < 1:
            raise InputError("--seed must be at least 0, and --examples at least 1.")
        _check_size(examples)
        if (table is None) != (label is None):
            raise InputError("--table FILE and --label COL go together. Give both.")
        self.solver, self.guest = solver_name(solver), guest
        if self.solver and guest:
            raise InputError(
                "--solver chooses how our code solves, and --impl runs yours. Give one."
            )
        self.functions = list(guest.keywords) if guest else []
        self.settings = Settings(seed, examples, ours(self.solver))
        own = [read_table(Path(table), label)] if table is not None and label is not None else []
        tables = [*(datasets.paper(Path(data)) if data is not None else []), *own]
        options = {"data": data, "table": table, "label": label}
        self.options = {name: str(value) for name, value in options.items() if value is not None}
        self.tables: list[dict[str, Any]] = []
        self.splits: list[splits.Split] = []
        for each in datasets.bundled() + tables:
            if each.name in (known["name"] for known in self.tables):
                each = each._replace(name=f"{each.name} (yours)")
            try:
                with threadpool_limits(1):  # threads would change the weights' last digits
                    model, accuracy = splits.train(each)
            except UnsolvedError:
                raise InputError(
                    f"No model could be fitted to {each.name}. Try fewer columns."
                ) from None
            made = splits.splits(each, model, seed)
            self.splits += made
            self.tables.append(
                {"name": each.name, "rows": len(each.X), "features": model.d, "classes": model.k}
                | {"accuracy": accuracy, "passive": [split.model.d for split in made]}
                | {"credit": each.credit, "notes": list(each.notes)}
            )

    @cached_property
    def proofs(self) -> Proofs:
        return Proofs(catalogue())

    def run(
        self,
        claims: Sequence[Claim],
        executor: Executor | None = None,
        progress: runner.Progress | None = None,
    ) -> list[Result]:
        claims = [*claims, *_pins(set(self.functions), claims)]
        _check_size(self.settings.examples * len(claims))
        skipped = {claim.id: reason for claim in claims if (reason := self._obstacle(claim))}
        able = [claim for claim in claims if claim.id not in skipped]
        run = partial(runner.run, sources=self.splits, executor=executor, progress=progress)
        if self.guest:
            found = blame.by_function(able, self.settings, self.guest, run)
        else:
            found = {result["id"]: result for result in run(able, self.settings)}
        for claim in claims:
            if claim.id in skipped and not self.guest:
                found[claim.id] = describe(claim) | {
                    "verdict": "skipped",
                    "reason": skipped[claim.id],
                }
            if claim.id in found and (file := file_of(claim)) is not None:
                found[claim.id]["file"] = file
            elif not self.guest and _as_shipped(claim):  # a proof says nothing of a user's code
                found[claim.id] = self.proofs.beside(found[claim.id])
        return [found[claim.id] for claim in claims if claim.id in found]

    def _obstacle(self, claim: Claim) -> str | None:
        if claim.program == "SDP" and self.solver in QP_ONLY:
            return f"{self.solver} cannot express a semidefinite program."
        if claim.needs and not find_spec(claim.needs):
            return f"It needs {claim.needs}. Install it with: pip install {claim.needs}"
        return None

    def document(self, found: list[Result]) -> Document:
        sizes = Counter(id.partition(".")[0] for id in catalogue())
        topics = {
            key: {"heading": heading, "subject": subject, "claims": sizes[key]}
            for key, (heading, subject) in paper.TOPICS.items()
        }
        inputs = {name: meaning for name, (_, meaning) in paper.INPUTS.items()}
        more: dict[str, Any] = {}
        if files := [result["file"] for result in found if "file" in result]:
            more["files"] = [file for file in dict.fromkeys(files) if file]
            inputs = {name: inputs[name] for name in PUBLIC_INPUTS}
        if guest := self.guest:
            more["implementation"] = blame.verdicts(self.functions, found)
            limits = {"tier": guest.tier, "tolerance": guest.tolerance, "timeout": guest.timeout}
            more["impl"] = {"source": guest.name, **limits}
        elif own := [result for result in found if "file" not in result]:
            more["coq"] = self.proofs.summary(own)
        return results.document(
            "verify",
            self.settings.seed,
            found,
            examples=self.settings.examples,
            solver=self.solver or BUILT_IN,
            options=self.options,
            rounding=ROUNDING,
            catalogue=len(catalogue()),
            paper=paper.PAPER | {"topics": topics, "notation": paper.NOTATION, "inputs": inputs},
            tables=self.tables,
            **more,
        )


def _as_shipped(claim: Claim) -> bool:
    shipped = catalogue().get(claim.id)
    return shipped is not None and claim.body is shipped.body


def _check_size(cases: int) -> None:
    if cases > MOST_CASES:
        raise InputError(
            f"--examples times the number of claims is limited to {MOST_CASES:,}, since each "
            "case's outcome is kept. For more, run again with another --seed."
        )


def _pins(functions: set[str], chosen: Sequence[Claim]) -> list[Claim]:
    """Our claims that pin those of a user's functions which the chosen ones leave unpinned."""
    loose = functions - {name for claim in chosen for name in claim.pins}
    if not loose:
        return []
    taken = {claim.id for claim in chosen}
    return [each for each in select() if loose & set(each.pins) and each.id not in taken]


def verify(
    *claims: str | Path | Claim,
    seed: int = 0,
    examples: int = EXAMPLES,
    solver: str | None = None,
    data: str | Path | None = None,
    table: str | Path | None = None,
    label: str | None = None,
    impl: ModuleType | Mapping[str, Any] | str | Path | None = None,
    tier: str | None = None,
    tolerance: float | None = None,
    timeout: float | None = None,
) -> Document:
    """`vflproofs verify` in this process. Returns what results.json would hold; writes nothing."""
    chosen = select(claims)
    with hosting(impl, tier, tolerance, timeout) as guest:
        job = Verification(seed, examples, solver, data, table, label, guest)
        return job.document(job.run(chosen))
