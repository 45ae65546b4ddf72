import pytest


@pytest.mark.claims("prelim")
def test_preliminaries(surprise):
    assert not surprise, surprise
