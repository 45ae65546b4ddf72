import pytest


@pytest.mark.claims("thm1")
def test_theorem1(surprise):
    assert not surprise, surprise
