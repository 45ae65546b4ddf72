import pytest


@pytest.mark.claims("thm2")
def test_theorem2(surprise):
    assert not surprise, surprise
