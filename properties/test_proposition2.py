import pytest


@pytest.mark.claims("prop2")
def test_proposition2(surprise):
    assert not surprise, surprise
