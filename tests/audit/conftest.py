import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture
def flawed():
    """Loaded afresh, since some keep state."""
    path = Path(__file__).with_name("flawed.py")
    return SimpleNamespace(**runpy.run_path(str(path)), path=path)


@pytest.fixture
def misjudged():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("misjudged.py"))))


@pytest.fixture
def reproduces():
    """Whether a result's snippet fails for the function, and passes for a sound one if given."""

    def check(result, function, sound=None):
        code = "\n".join(
            line for line in result["snippet"].split("\n") if not line.startswith("f = ")
        )
        if sound:
            exec(code, {"f": sound})
        try:
            with np.errstate(all="ignore"):
                exec(code, {"f": function})
        except (AssertionError, SystemExit) as error:
            return error
        except Exception as error:
            return type(error).__name__ in (result["witness"]["fault"] or "")
        return False

    return check
