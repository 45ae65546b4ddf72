"""Code that shows a failure again: the witness, the guarantee's own source, and its check."""

import inspect
import re
from keyword import iskeyword
from pathlib import Path
from textwrap import dedent, indent

from vflproofs.audit.guarantees.common import Guarantee
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.search import Finding, Search
from vflproofs.checking.shrinking import entries

INLINE = 1500  # entries; a larger witness is read from results.json


def header(name: str) -> str:
    """Binds f. `name` is FILE.py:NAME, MODULE:NAME, or a bare name."""
    place, _, attribute = name.rpartition(":")
    if not place:
        return f"f = {name}" if name.isidentifier() else "# First set f to your function."
    path = Path(place)
    if path.suffix != ".py":
        if all(part.isidentifier() and not iskeyword(part) for part in place.split(".")):
            return f"import {place}\nf = {place}.{attribute}"
        return f"import importlib\nf = importlib.import_module({place!r}).{attribute}"
    first, dot, rest = attribute.partition(".")
    return (
        f"import runpy, sys\nsys.path.insert(0, {str(path.parent)!r})\n"
        f"f = runpy.run_path({place!r})[{first!r}]{dot}{rest}"
    )


def snippet(
    name: str, out: Path, search: Search, guarantee: Guarantee, found: Finding, repeatable: bool
) -> str:
    lines = ["from vflproofs.audit.replaying import assert_kept", header(name), ""]
    inputs = search.kind.saved(found.case.inputs)
    if entries(inputs) <= INLINE:
        values = [f"    {key!r}: {array.tolist()}," for key, array in inputs.items()]
        lines += ["inputs = {", *values, "}"]
    else:
        lines += [
            "import json  # The inputs are large, so they come from the saved report.",
            _opening(out),
            "    run = json.load(file)",
            "runs = [run, *run.get('others', [])]",
            f"own = next(each for each in runs if each['target'] == {name!r})",
            "saved = {each['id']: each for each in own['results']}",
            f"inputs = saved[{guarantee.id!r}]['witness']['inputs']",
        ]
    lines += ["", "# The check, in which impl.answer is what f returns:", _commented(guarantee)]
    if found.fault:
        lines.append(f"# In the audit, f {found.fault.kind}.")
    kind = next(key for key in KINDS if KINDS[key] is search.kind)
    options = f"{kind=}, tolerances={tuple(search.tolerances)}, timeout={search.target.timeout}"
    if not repeatable:
        lines.append("# It depends on chance or on earlier calls, so it may not fail every time.")
        options += ", repeatable=False"
    # Only a new process shows up a cache, and only a name can be loaded there.
    function = repr(name) if found.history and ":" in name else "f"
    return "\n".join([*lines, f"assert_kept({function}, {guarantee.id!r}, inputs, {options})"])


def moved(snippet: str, out: Path) -> str:
    """For a report that is saved in another folder."""
    return re.sub(r"(?m)^with open\(.*", lambda _: _opening(out), snippet)


def _opening(out: Path) -> str:
    return f"with open({str(out / 'results.json')!r}, 'rb') as file:"


def _commented(guarantee: Guarantee) -> str:
    """Its body, without the decorators."""
    source = dedent(inspect.getsource(guarantee.claim.body))
    return indent(source[source.index("\ndef ") :].strip(), "#   ")
