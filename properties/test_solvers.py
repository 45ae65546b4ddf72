import pytest


@pytest.mark.claims("solver")
def test_solver(surprise):
    assert not surprise, surprise
