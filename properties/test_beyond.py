import pytest


@pytest.mark.claims("new")
def test_beyond(surprise):
    assert not surprise, surprise
