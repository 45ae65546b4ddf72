import pytest


@pytest.mark.claims("thm3")
def test_theorem3(surprise):
    assert not surprise, surprise
