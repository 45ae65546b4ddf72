import json
import signal
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from vflproofs import results
from vflproofs.cli import main
from vflproofs.errors import InputError

settings.register_profile(
    "tests",
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("tests")
# A background job starts with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("torch") and not find_spec("torch"):
        pytest.skip("needs torch: pip install torch")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the paper's data sets in ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def _no_download(monkeypatch, tmp_path):
    """No test may reach UCI, or the user's cache. Without a scheme, an address leads nowhere."""
    monkeypatch.setenv("VFLPROOFS_MIRROR", "nowhere")
    monkeypatch.setenv("VFLPROOFS_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def schema():
    """The published one, which here also refuses any key that it does not describe."""
    text = (Path(__file__).parents[1] / "docs" / "results.schema.json").read_bytes()
    closed = {"additionalProperties": False}
    found = json.loads(
        text, object_hook=lambda o: o | closed if o.keys() >= {"type", "properties"} else o
    )
    jsonschema.Draft202012Validator.check_schema(found)
    return jsonschema.Draft202012Validator(found)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch, schema):
    """Runs the command line in an empty folder, and gives its exit code, output and errors.

    Every results.json that a command writes is held to the schema, and must open again.
    """
    monkeypatch.chdir(tmp_path)
    save = results.save

    def checked(folder, files):
        save(folder, files)
        if "results.json" in files:
            schema.validate(json.loads(files["results.json"]))
            try:
                results.load(folder, whole=True)
            except InputError as error:  # main would report it as bad input
                pytest.fail(str(error))

    def run(*words):
        with monkeypatch.context() as patch:
            patch.setattr(results, "save", checked)
            code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run
