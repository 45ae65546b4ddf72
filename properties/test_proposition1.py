import pytest


@pytest.mark.claims("prop1")
def test_proposition1(surprise):
    assert not surprise, surprise
