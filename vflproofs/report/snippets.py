"""The command and the Python that reproduce a result."""

import shlex
from typing import Any

import numpy as np

from vflproofs.report.mathml import MAX_ENTRIES
from vflproofs.results import Document, Result
from vflproofs.solver_log import BUILT_IN


def _options(run: Document) -> dict[str, Any]:
    options = {"seed": run["seed"], "examples": run["examples"]}
    if run["solver"] != BUILT_IN:
        options["solver"] = run["solver"]
    if impl := run.get("impl"):
        options |= {
            "impl": impl["source"] or "FILE.py",
            "tier": impl["tier"],
            "timeout": impl["timeout"],
        }
        options |= {"tolerance": impl["tolerance"]} if impl["tolerance"] else {}
    return options | dict(run["options"])


def _chosen(result: Result) -> list[str]:
    return [result["file"] or "FILE.py", result["id"]] if "file" in result else [result["id"]]


def command(run: Document, result: Result | None = None) -> str:
    shown = [result] if result else run["results"]
    whole = len(shown) == run["catalogue"] and "files" not in run
    chosen = [] if whole else [word for each in shown for word in _chosen(each)]
    words = ["vflproofs", "verify", *dict.fromkeys(chosen)]
    for name, value in _options(run).items():
        words += [f"--{name}={value}"] if str(value).startswith("-") else [f"--{name}", str(value)]
    return shlex.join(words)


def python(run: Document, result: Result) -> str:
    """On the witness of a claim about our code; otherwise the whole search again."""
    id, options = repr(result["id"]), _options(run)
    if not result["witness"] or "file" in result or "impl" in run:
        named = (f"{name}={value!r}" for name, value in options.items())
        arguments = ", ".join([*map(repr, _chosen(result)), *named])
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
