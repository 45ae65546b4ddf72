import pytest


@pytest.mark.claims("prop4")
def test_proposition4(surprise):
    assert not surprise, surprise
