import pytest


@pytest.mark.claims("exp")
def test_experiments(surprise):
    assert not surprise, surprise
