import pytest

from vflproofs.experiments import leaks


@pytest.fixture(autouse=True)
def _few_settings(monkeypatch, request):
    """Most tests are about what comes before the options."""
    if "options" not in request.node.name:
        for name, defense in leaks.DEFENSES.items():
            monkeypatch.setitem(
                leaks.DEFENSES, name, defense._replace(settings=defense.settings[-1:])
            )
