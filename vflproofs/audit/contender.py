"""A user's function as one more series of the figure `attacks`."""

from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.audit.caller import in_child
from vflproofs.audit.entrant import Entrant
from vflproofs.audit.ranking import OWN_MEAN, WILD, YOURS, own_mean
from vflproofs.experiments import window
from vflproofs.experiments.reproduce.measures import Setup, over_windows, windows
from vflproofs.experiments.reproduce.protocols import Settings, Study
from vflproofs.experiments.whitebox import Entry, with_auxiliary
from vflproofs.experiments.window import Values, Window
from vflproofs.guest.child import Child
from vflproofs.loading import Source
from vflproofs.model import Model
from vflproofs.strategies.parties import AUXILIARY

PROBED = 20  # records
_running: dict["Contender", Child] = {}  # a worker keeps its child from one piece to the next


class Contender(NamedTuple):
    """All that its pieces depend on, so that none is reused after the function has changed."""

    target: str
    kind: str
    timeout: float
    source: Source
    files: str = ""  # those that it imports, with their times
    answers: bytes = b""  # on a probe, which shows a change in anything that it reads
    knows: bool = False  # whether it is always given auxiliary rows, or only if it fails without


def probed(target: str, kind: str, timeout: float, setup: Setup) -> Contender:
    assert setup.model
    study, d = setup.study, setup.sizes[-1]
    source = Source.at(target.rpartition(":")[0])
    model, _, active = first = next(windows(setup.model, study.X[study.records[:PROBED]], d))
    with in_child(target, timeout, source) as child:
        entrant = Entrant(child, kind)
        views = [{}, {"auxiliary": _rows(study)[:, :d]}, {}]
        without, given, again = (
            entrant.estimate(model, first.scores, active, **view).tobytes() for view in views
        )
        files = repr(child.ask("files"))
    # One that asks whether there are any rows would not fail without them.
    knows = kind == "fitted" and given != without == again
    return Contender(target, kind, timeout, source, files, given, knows)


def theirs(study: Study, settings: Settings, model: Model, d: int, who: Contender) -> Values:
    """A record on which it fails is given Half's estimate, so that failing cannot pay."""
    if who not in _running:
        dismiss()
        _running[who] = in_child(who.target, who.timeout, who.source)
    entrant, knows, failed = Entrant(_running[who], who.kind), who.knows, []

    def estimate(each: Window, own: IntArray, _: IntArray) -> dict[str, FloatArray]:
        nonlocal knows
        answer = partial(entrant.estimate, each.model, each.scores, each.active)
        x = answer(auxiliary=_rows(study)[:, own]) if knows else answer()
        if who.kind == "fitted" and entrant.fault and not knows:
            knows, entrant.fault = True, None
            return estimate(each, own, _)
        failed.append(np.isnan(x[:, 0]).mean())
        x = np.nan_to_num(x, nan=0.5).clip(-(WILD**0.5), WILD**0.5)
        return {YOURS: x, OWN_MEAN: own_mean(x)}

    found = over_windows(study, settings, model, d, estimate)
    found |= {f"failed_{YOURS}": float(np.mean(failed)), f"seconds_{YOURS}": entrant.seconds}
    return found | {"fault": entrant.fault and str(entrant.fault), "knows": knows}


def knowing(study: Study, settings: Settings, model: Model, d: int) -> Values:
    """The attacks that have the same auxiliary rows."""

    def estimate(each: Window, own: IntArray, _: IntArray) -> dict[str, FloatArray]:
        attacks = with_auxiliary(_rows(study)[:, own])
        return window.estimates(each, {name: Entry(attack) for name, attack in attacks.items()})

    return over_windows(study, settings, model, d, estimate)


def dismiss() -> None:
    while _running:
        _running.popitem()[1].forget()


def _rows(study: Study) -> FloatArray:
    """The auxiliary ones. The training set is shuffled."""
    return study.X[study.train[:AUXILIARY]]
