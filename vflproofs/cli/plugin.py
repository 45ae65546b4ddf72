"""The pytest plugin. It loads in every suite, so it stays light until it meets a claim."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from vflproofs.cli.arguments import add_search_options

NAME = "vflproofs-suite"


def add_options(add: Callable[..., Any], prefix: str) -> None:
    """The flags of `vflproofs verify`. One that is not given is None."""

    def flag(name: str, **details: Any) -> None:
        add(f"--{prefix}{name[2:]}", **details | {"default": None})

    add_search_options(flag)
    flag("--out", type=Path, metavar="DIR", help="write index.html and results.json there")


def pytest_addoption(parser: pytest.Parser) -> None:
    add_options(parser.getgroup("vflproofs").addoption, "vflproofs-")


def pytest_sessionstart(session: pytest.Session) -> None:
    if given(session.config):  # so that a bad option fails at once
        _suite(session.config)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(collector: pytest.Module | pytest.Class, obj: object) -> Any:
    if type(obj).__module__ in ("vflproofs.checking.claim", "vflproofs.checking.observations"):
        return _suite(collector.config).collect(collector, obj)
    return None


def given(config: pytest.Config) -> dict[str, Any]:
    options = {name: value for name, value in vars(config.option).items() if value is not None}
    return {n.removeprefix("vflproofs_"): options[n] for n in options if n.startswith("vflproofs_")}


def _suite(config: pytest.Config) -> Any:
    if not config.pluginmanager.has_plugin(NAME):
        from vflproofs.cli.suite import Suite

        config.pluginmanager.register(Suite(config, given(config)), NAME)
    return config.pluginmanager.get_plugin(NAME)
