"""Gives this folder the flags of `vflproofs verify` without the plugin's prefix, as in --seed."""

import pytest

from vflproofs.cli import plugin

_FLAGS = ("examples", "seed", "solver", "data", "table", "label", "jobs", "scheduler", "out")


def pytest_addoption(parser: pytest.Parser) -> None:
    plugin.add_options(parser.getgroup("vflproofs").addoption, "")


def pytest_configure(config: pytest.Config) -> None:
    options = vars(config.option)
    for name in _FLAGS:
        if options.get(name) is not None:
            options[f"vflproofs_{name}"] = options[name]
