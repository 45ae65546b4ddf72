import pytest


@pytest.mark.claims("lem2")
def test_lemma2(surprise):
    assert not surprise, surprise
