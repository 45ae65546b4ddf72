import pytest


@pytest.mark.claims("prop3")
def test_proposition3(surprise):
    assert not surprise, surprise
