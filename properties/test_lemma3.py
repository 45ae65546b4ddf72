import pytest


@pytest.mark.claims("lem3")
def test_lemma3(surprise):
    assert not surprise, surprise
