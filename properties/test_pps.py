import pytest


@pytest.mark.claims("pps")
def test_pps(surprise):
    assert not surprise, surprise
