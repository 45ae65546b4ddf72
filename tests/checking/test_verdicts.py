"""Toy claims, each of which goes wrong in one way. None of those may come out as held."""

import numpy as np
import pytest
from hypothesis import strategies as st

from vflproofs import UnsolvedError, solver_log
from vflproofs.checking import (
    AtMost,
    Equal,
    Family,
    Implementation,
    Sometimes,
    Traits,
    claim,
    control,
    observation,
    require,
    runner,
)
from vflproofs.checking.search import SHARD, Settings, plan
from vflproofs.errors import InputError

RANGES = {"small": (0, 99), "large": (1000, 10**6)}


def numbers(aim, solver):
    lists = st.lists(st.integers(*RANGES[aim]), min_size=2, max_size=2)
    return lists.map(lambda x: {"x": np.array(x, dtype=float)})


def measure(inputs, solver):
    return Traits({"small" if inputs["x"].max() < 100 else "large"}, 1.0)


def lower(inputs):
    for step in (2**power for power in range(20, -1, -1)):
        yield from ({"x": x} for x in inputs["x"] - step * np.eye(len(inputs["x"])) if x.min() >= 0)


TOY = Family(tuple(RANGES), numbers, lambda *_: None, measure, ("large",), "x", simpler=lower)


def run(claims, solver=None, sources=(), examples=40):
    impl = Implementation({"same": lambda x: x}, solver=solver)
    return runner.run(claims, Settings(examples=examples, impl=impl), sources)


def outcome(
    check, *, id="toy", cases=TOY, wrong=1, solver=None, sources=(), examples=40, **details
):
    @claim(id, place="here", cases=cases, program="QP", **details)
    @control("off by one", same=lambda x: x + wrong)
    def body(x, impl):
        yield Equal("x = x", impl.same(x), x)
        yield from check(x)

    return run([body], solver, sources, examples)[0]


def test_a_true_claim_holds_with_its_quotas_met():
    result = outcome(lambda x: [AtMost("0 ≤ x", 0, x)])
    assert (result["verdict"], result["cases"], result["proved"]) == ("held", 40, False)
    assert [count["cases"] for count in result["regimes"].values()] == [20, 20]
    assert result["controls"][0]["caught"]


def test_a_false_claim_is_refuted_and_shrunk():
    witness = outcome(lambda x: [AtMost("x ≤ 5000", x, 5000)])["witness"]
    assert sorted(witness["inputs"]["x"]) == [0, 5001]
    assert (witness["left"], witness["right"], witness["source"]) == (5001, 5000, "large")


def test_a_printed_claim_without_a_witness_is_not_as_expected():
    result = outcome(lambda x: [], id="toy.printed")
    assert (result["expected"], result["verdict"]) == ("refuted", "held")


def only_small(x):
    require(x.max() < 100, "small numbers")
    return []


def unsolved_when_large(x):
    solver_log.note("THEIRS")
    if x.max() > 100:
        raise UnsolvedError("no", [0], "THEIRS")
    return []


@pytest.mark.parametrize(
    ("check", "options", "reason"),
    [
        (lambda x: [], {"wrong": 0}, "control 'off by one' survived"),
        (lambda x: [], {"wrong": np.nan}, "control 'off by one' crashed"),
        (only_small, {}, "Fewer than 10 cases were judged in: large"),
        (lambda x: [Equal("idle", x[:0], 0)], {}, "Only 0 cases tested 'idle'"),
        (lambda x: [Equal("blunt", 0, 0.5, accuracy=1)], {}, "Fewer than 10 cases"),
        (lambda x: [AtMost("nan", np.nan if x[0] > 100 else 0, 0)], {}, "not finite"),
        (lambda x: [Equal("crash", 1 / int(x[0]), 1 / int(x[0]))], {}, "ZeroDivisionError"),
        (unsolved_when_large, {}, "THEIRS left over 5% of the records unsolved in: large"),
        (lambda x: [], {"solver": "THEIRS"}, "THEIRS never ran"),
        (
            lambda x: [],
            {"cases": TOY._replace(generate=lambda *_: st.just({"x": np.ones(2)}))},
            "Fewer than 10 cases were judged in: small, large",
        ),
        (
            lambda x: [],
            {"sources": [type("Source", (), {"table": "t", "name": "n"})]},
            "No real case was judged",
        ),
    ],
)
def test_no_empty_pass(check, options, reason):
    result = outcome(check, **options)
    assert result["verdict"] == "inconclusive"
    assert reason in result["reason"]


def test_an_outside_solver_may_fail_on_the_boundary_and_is_counted():
    result = outcome(unsolved_when_large, solver="THEIRS")
    assert (result["verdict"], result["solvers"]) == ("held", ["THEIRS"])
    assert result["unsolved"] == {"THEIRS": 40}
    assert result["regimes"]["large"]["required"] is False


def test_an_unsolved_record_does_not_hide_its_neighbor():
    def check(x):
        if len(x) == 2:
            raise UnsolvedError("no", [0])
        return [AtMost("x ≤ 5000", x, 5000)]

    assert outcome(check)["verdict"] == "refuted"


def test_a_real_case_can_refute_what_the_search_misses():
    cases = TOY._replace(real=lambda source, solver: st.just({"x": np.array([-1.0, 2.0])}))
    source = type("Source", (), {"table": "mine", "name": "mine, first split"})
    result = outcome(lambda x: [AtMost("0 ≤ x", 0, x)], cases=cases, sources=[source])
    assert (result["witness"]["source"], result["real_cases"]) == ("mine, first split", 1)


def test_a_claim_without_a_control_can_be_refuted_but_never_holds():
    true = claim("true", cases=TOY)(lambda x: [AtMost("0 ≤ x", 0, x)])
    false = claim("false", cases=TOY)(lambda x: [AtMost("x ≤ 0", x, 0)])
    first, second = run([true, false])
    assert (first["verdict"], second["verdict"]) == ("inconclusive", "refuted")
    assert "no @control" in first["reason"]


@pytest.mark.parametrize(
    ("own", "reason"),
    [
        (AtMost("0 ≤ x", 0, 1), "broke 'its own', which the claim itself never asserts"),
        (Sometimes("its own", 0, 1), "Two kinds of relation are named 'its own'"),
    ],
)
def test_a_control_that_breaks_only_a_relation_of_its_own_is_refused(own, reason):
    @claim("toy", cases=TOY)
    @control("adds a relation", same=lambda x: None)
    def body(x, impl):
        yield own
        if impl.same(x) is None:
            yield AtMost("its own", 1, 0)

    (result,) = run([body])
    assert (result["verdict"], result["controls"][0]["caught"]) == ("inconclusive", False)
    assert reason in result["reason"]


def double(x):
    return 2 * x


def test_a_control_swaps_a_formula_for_the_body_alone():
    @claim("toy", cases=TOY)
    @control("four times", double=lambda x: double(double(x)))
    def body(x):
        yield Equal("x + x = 2 x", x + x, double(x))

    (result,) = run([body])
    (caught,) = result["controls"]
    assert (result["verdict"], caught["right"]) == ("held", 2 * caught["left"])


def test_a_control_must_swap_something_that_exists():
    with pytest.raises(InputError, match=r"swaps sane.*Did you mean same"):
        run([claim("toy", cases=TOY)(control("wrong", sane=abs)(lambda x: []))])
    with pytest.raises(TypeError, match="a wrong function"):
        control("wrong", factor=2)
    with pytest.raises(TypeError, match="must stand above"):
        control("wrong", same=abs)(claim("toy", cases=TOY)(lambda x: []))


def test_more_examples_only_add_shards():
    few, many = plan(TOY, 4 * SHARD), plan(TOY, 8 * SHARD)
    assert set(few) < set(many)
    assert [shard.name for shard in few] == ["small", "small", "large", "large"]


def test_rationals_see_what_the_tolerance_hides():
    def check(x):
        return [Equal("nearly", x + x / 2**30 / 2**30, x)]

    assert outcome(check)["verdict"] == "held"
    witness = outcome(check, rational=True)["witness"]
    assert (witness["exact"], witness["tolerance"]) == (True, 0)
    assert witness["confirmed"]["left"] != witness["confirmed"]["right"]


def test_a_rational_claim_counts_its_exact_cases():
    result = outcome(lambda x: [Equal("thirds", x / 3 * 3, x)], rational=True)
    assert (result["verdict"], result["exact_cases"]) == ("held", 40)


def reals(aim, solver):
    return st.integers(0, 2**32).map(
        lambda s: {"x": np.random.default_rng(s).random(2) + RANGES[aim][0]}
    )


def test_a_rational_claim_without_exact_cases_is_no_pass():
    result = outcome(lambda x: [], cases=TOY._replace(generate=reals), rational=True)
    assert (result["verdict"], result["reason"]) == (
        "inconclusive",
        "Only 0 cases were checked in rationals.",
    )


def test_steering_reaches_a_violation_that_sampling_misses():
    def check(x):
        return [AtMost("in a large disk", np.square(x - 1000.5).sum() * (x[0] > 1), 0.6)]

    def nudge(inputs, rng, size):
        return {"x": inputs["x"] + size * rng.normal(size=2)}

    cases = TOY._replace(generate=reals)  # which keeps the sum below 0.5
    assert outcome(check, cases=cases, examples=200)["verdict"] == "held"
    result = outcome(check, cases=cases._replace(nudge=nudge), examples=200)
    assert (result["verdict"], result["witness"]["source"]) == ("refuted", "steered")


@pytest.mark.parametrize(
    ("least", "wrong", "reason"),
    [(50, 10**7, None), (10**7, 10**7, "No case showed"), (50, 60, "control 'a higher bar'")],
)
def test_an_existence_claim_needs_an_example_and_none_of_its_control(least, wrong, reason):
    @claim("toy", place="here", cases=TOY)
    @control("a higher bar", absent=True, same=lambda bar: wrong)
    def body(x, impl):
        yield Sometimes("the bar < x", impl.same(least), x)

    (result,) = run([body])
    assert result["verdict"] == ("inconclusive" if reason else "held")
    assert reason in result["reason"] if reason else max(result["examples"][0]["inputs"]["x"]) > 50


@pytest.mark.parametrize(
    ("measure", "verdict", "reason"),
    [
        (lambda: {"x": np.float64(2), "so": np.False_}, "observed", None),
        (lambda: require(False, "more"), "inconclusive", "No real table fits it."),
        (
            lambda: {"x": np.nan},
            "inconclusive",
            "It crashed on n (ValueError: 'x' is not finite.).",
        ),
    ],
)
def test_an_observation_is_measured_or_says_why_not(measure, verdict, reason):
    body = observation("toy", place="here")(lambda source, seed: measure())
    (result,) = run([body], sources=[type("Source", (), {"table": "t", "name": "n"})])
    assert (result["verdict"], result["reason"]) == (verdict, reason)
    assert [row["values"] for row in result["measurements"]] == [{"x": 2, "so": False}] * (
        not reason
    )


def test_a_pin_needs_a_control_that_swaps_it():
    unswapped = claim("toy", cases=TOY, pins=["same"])(lambda x: [AtMost("0 ≤ x", 0, x)])
    with pytest.raises(InputError, match=r"pins same.*a control must swap it"):
        run([unswapped])


@pytest.mark.parametrize(("every", "verdict"), [(10**6, "held"), (8, "inconclusive")])
def test_one_hard_case_is_no_cause_for_doubt_but_a_failing_solver_is(every, verdict):
    seen = {}

    def check(x):
        if x.max() >= 100 and seen.setdefault(x.tobytes(), len(seen)) % every == 1:
            raise UnsolvedError("no", [], "THEIRS")
        return [AtMost("0 ≤ x", 0, x)]

    result = outcome(check, examples=20)
    assert (result["verdict"], result["unsolved"]["THEIRS"] > 0) == (verdict, True)
    assert result["regimes"]["large"]["records"] > 3 * 20  # it looked further
