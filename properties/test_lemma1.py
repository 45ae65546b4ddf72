import pytest


@pytest.mark.claims("lem1")
def test_lemma1(surprise):
    assert not surprise, surprise
