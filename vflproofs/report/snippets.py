"""The command and the Python that reproduce a result."""

import shlex
from typing import Any

import numpy as np

from vflproofs.report.mathml import MAX_ENTRIES
from vflproofs.results import Document, Result
from vflproofs.solver_log import BUILT_IN


def _options(run: Document) -> dict[str, Any]:
    solver = {} if run["solver"] == BUILT_IN else {"solver": run["solver"]}
    return {"seed": run["seed"], "examples": run["examples"], **solver, **run["options"]}


def command(run: Document, result: Result | None = None) -> str:
    partial = run["results"] if len(run["results"]) < run["catalogue"] else []
    words = ["vflproofs", "verify", *(each["id"] for each in ([result] if result else partial))]
    for name, value in _options(run).items():
        words += [f"--{name}={value}"] if str(value).startswith("-") else [f"--{name}", str(value)]
    return shlex.join(words)


def python(run: Document, result: Result) -> str:
    """On the witness, where there is one; otherwise the whole search again."""
    id, options = repr(result["id"]), _options(run)
    if not result["witness"]:
        arguments = ", ".join([id, *(f"{name}={value!r}" for name, value in options.items())])
        call = f"run = vflproofs.verify({arguments})"
        return f"import vflproofs\n\n{call}\nprint(run['results'][0]['verdict'])"
    inputs = result["witness"]["inputs"]
    solver = f", solver={options['solver']!r}" if "solver" in options else ""
    if sum(map(np.size, inputs.values())) <= MAX_ENTRIES:
        lines = "".join(f"    {name!r}: {value!r},\n" for name, value in inputs.items())
        setup = f"import vflproofs\n\ninputs = {{\n{lines}}}"
    else:
        setup = (
            "import json, vflproofs\n\nwith open('results.json', 'rb') as file:\n"
            "    results = {each['id']: each for each in json.load(file)['results']}\n"
            f"inputs = results[{id}]['witness']['inputs']"
        )
    return f"{setup}\nprint(vflproofs.check_claim({id}{solver}, **inputs))"
