import pytest


@pytest.mark.claims("blackbox")
def test_blackbox(surprise):
    assert not surprise, surprise
