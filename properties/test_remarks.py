import pytest


@pytest.mark.claims("rem*")
def test_remarks(surprise):
    assert not surprise, surprise
