"""Code that shows a failure again, with numpy and the user's function alone."""

import re
from pathlib import Path
from textwrap import indent
from typing import Any

from vflproofs.audit.search import Finding
from vflproofs.audit.trial import Guarantee, Trial
from vflproofs.checking import Inputs
from vflproofs.errors import DIED, HUNG

INLINE = 1500  # entries; a larger witness is read from results.json


def header(name: str) -> str:
    """Binds f. `name` is FILE.py:NAME, MODULE:NAME, or a bare name."""
    place, _, attribute = name.rpartition(":")
    if not place:
        return f"f = {name}" if name.isidentifier() else "# First set f to your function."
    path = Path(place)
    if path.suffix != ".py":
        return f"import {place}\nf = {place}.{attribute}"
    first, dot, rest = attribute.partition(".")
    return (
        f"import runpy, sys\nsys.path.insert(0, {str(path.parent)!r})\n"
        f"f = runpy.run_path({place!r})[{first!r}]{dot}{rest}"
    )


def used(trial: Trial, guarantee: Guarantee) -> Inputs:
    """The inputs that this guarantee depends on."""
    words = {"A", "x", *re.findall(r"\w+", trial.setup() + guarantee.code)}
    spare = set(trial.spare) - words
    return {name: array for name, array in trial.inputs.items() if name not in spare}


def snippet(
    name: str, out: Path, trial: Trial, guarantee: Guarantee, found: Finding, repeatable: bool
) -> str:
    inputs = used(trial, guarantee)
    if sum(array.size for array in inputs.values()) <= INLINE:
        lines = [f"{key} = np.array({array.tolist()})" for key, array in inputs.items()]
    else:
        lines = [
            "import json  # The inputs are large, so they come from the saved report.",
            f"with open({str(out / 'results.json')!r}, 'rb') as file:",
            "    saved = {each['id']: each for each in json.load(file)['results']}",
            f"inputs = saved[{guarantee.id!r}]['witness']['inputs']",
            f"{', '.join(inputs)} = map(np.array, inputs.values())",
            f"x = np.array(x, ndmin={trial.x.ndim})",
        ]
    parts = ["import numpy as np", header(name), "", *lines, trial.setup(), ""]
    check = _check(trial, guarantee, found)
    if not (repeatable or found.history):
        check = (
            "# The answer depends on chance or on earlier calls, so this may not fail every time.\n"
            f"for _ in range(500):\n{indent(check, '    ')}\n    respond(other=True)"
        )
    return "\n".join([*parts, check])


def _check(trial: Any, guarantee: Guarantee, found: Finding) -> str:
    if found.history:
        return (
            "respond(other=True)  # Run once with this line and once without, and compare.\n"
            "print(respond())  # In the audit, it took other calls to change this answer."
        )
    if not found.fault:
        right = "" if "right" in guarantee.code else f"\nright = {found.right!r}"
        test = "left < right" if found.strict else f"left <= right + {found.tolerance:.3g}"
        return f"answer = respond()\n{guarantee.code}{right}\nassert np.all({test}), (left, right)"
    if found.fault.kind == "changed its arguments":
        return (
            "import copy, pickle\nunchecked = f\ndef f(*args, **named):\n"
            "    args, named = copy.deepcopy((args, named))\n"
            "    before, answer = pickle.dumps((args, named)), unchecked(*args, **named)\n"
            "    assert pickle.dumps((args, named)) == before, 'it changed its arguments'\n"
            "    return answer\nrespond()"
        )
    warning = f"  # In the audit, this {found.fault.kind}." * (found.fault.kind in (HUNG, DIED))
    return (
        f"answer = respond(){warning}\n"
        f"assert answer.shape == {trial.shape} and np.isfinite(answer).all(), answer"
    )
