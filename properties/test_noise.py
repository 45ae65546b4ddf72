import pytest


@pytest.mark.claims("noise")
def test_noise(surprise):
    assert not surprise, surprise
