import importlib
import json

from hypothesis import given
from hypothesis import strategies as st

from vflproofs.catalogue import catalogue
from vflproofs.checking.pool import processes
from vflproofs.checking.search import Settings, Shard, explore
from vflproofs.implementations import ours


def cases(seed=0, number=0):
    shard = Shard("full rank", number, 25)
    return list(explore(catalogue()["thm2.ls"], shard, Settings(seed, impl=ours())).outcomes)


def test_seed_and_shard_number_choose_the_cases():
    assert cases() == cases()
    assert len(set(cases()) & set(cases(seed=1))) < 5
    assert len(set(cases()) & set(cases(number=1))) < 5


def test_an_extra_import_changes_no_case(tmp_path_factory, monkeypatch):
    before, folder = cases(), tmp_path_factory.mktemp("local")
    (folder / "constants.py").write_text(f"NUMBERS = {list(range(1001, 99_999, 997))}")
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("constants")
    given(st.integers(0, 2**32 - 1))(lambda n: None)()  # an ordinary test, which loads them
    assert cases() == before


def test_jobs_change_nothing(cli, tmp_path):
    for jobs in (1, 2):
        cli("verify", "lem3", "thm1.projection", "--examples", 20, "--jobs", jobs, "--out", jobs)
    one, two = (json.loads((tmp_path / jobs / "results.json").read_bytes()) for jobs in "12")
    assert one["results"][1]["witness"]
    assert one == two


def test_a_worker_keeps_to_one_thread_in_what_it_loads_later():
    code = "__import__('sklearn.cluster') and __import__('threadpoolctl').threadpool_info()"
    with processes(2) as pool:
        assert {each["num_threads"] for each in pool.submit(eval, code).result()} == {1}
