import pytest


@pytest.mark.claims("thm4")
def test_theorem4(surprise):
    assert not surprise, surprise
