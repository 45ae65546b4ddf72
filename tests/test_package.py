import subprocess
import sys

import pytest

import vflproofs

HEAVY = {"cvxpy", "torch", "sklearn", "hypothesis", "jinja2", "matplotlib", "sympy"}


def run(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import vflproofs.cli", HEAVY | {"numpy"}),
        ("import pytest, vflproofs.cli.plugin", HEAVY | {"numpy"}),
        ("from vflproofs import attacks, defenses; attacks.rcc2([[1, 2]], [1])", HEAVY),
    ],
)
def test_heavy_packages_load_only_when_used(code, absent):
    loaded = run(f"{code}; import sys; print(*sys.modules)").stdout.split()
    assert "vflproofs" in loaded
    assert not absent & set(loaded)


def test_every_public_name_resolves():
    assert all(getattr(vflproofs, name) for name in vflproofs.__all__)
    assert not hasattr(vflproofs, "nothing")


def test_without_torch_the_error_says_how_to_get_it():
    code = (
        "import sys, vflproofs; sys.modules['torch'] = None; vflproofs.training.train([[0]], [0])"
    )
    assert "pip install torch" in run(code).stderr
