import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunekit.errors import ReadError, SpecError
from tunekit.problem.formula import Formula, in_order, tidy

VALUES = {"a": 3, "b": 0.5, "mode": "fast", "lambda": 2, "level": "1.10", "on": True}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * a^2", 18),
        ("-a ** 2", -9),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("7 // 2 + 7 % 2", 4),
        ("a / 2", 1.5),
        ("0 < b <= a < 3", False),
        ("mode == 'fast' and not a in [1, 2]", True),
        ('mode not in ["fast", "exact"]', False),
        ("1 / (a - 3) if a != 3 else 0", 0),
        ("a == 3 or 1 / (a - 3) > 0", True),
        ("lambda * 2", 4),
        ("level == 1.1", True),
        ("on == true", True),
        ("on + on", 2),
        ("mean(a, 1) + max([1, 2]) + sum(1, 2) + min(a)", 10.0),
        ("round(2.567, 1)", 2.6),
        ("floor(b) + ceil(b) + round(1.2)", 2),
        ("atan2(1, 1) * 4", math.pi),
        ("'x' if on else 'y'", "x"),
        ("10^30", 1e30),
    ],
)
def test_values(text, expected):
    value = Formula(text).evaluate(VALUES)
    assert (value, type(value)) == (expected, type(expected))


def test_a_name_shadows_a_constant_or_function():
    assert Formula("pi + max + max(max, 1)").evaluate({"pi": 1, "max": 2}) == 5
    assert Formula("pi * r + q").unknown(["r"]) == ["q"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a.real", "no attributes"),
        ("__import__('os')", "unknown function"),
        ("a[0]", "a list may only"),
        ("a = 1", "write =="),
        ("a && b", "write `and`"),
        ("2a", "a product needs"),
        ("1,5 * a", "decimals take a point"),
        ("(a + 1", "expected `\\)`"),
        ("sqrt(1, 2)", "takes 1 argument,"),
        ("a + 9^9^9^9", "too large"),
        ("'x' * a", "is text"),
        ("1e999", "too large"),
        ("(" * 500 + "a" + ")" * 500, "nested"),
        ("-" * 500 + "a", "nested"),
        ("a+" * 60_000 + "a", "limit"),
        (" ", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_outside_the_language_is_refused(text, cause):
    with pytest.raises(SpecError, match=cause):
        Formula(text)


@pytest.mark.parametrize(
    "text", ["1 / (a - 3)", "sqrt(-a)", "(-a)^b", "a^a^a^a", "log(a - 3)", "mode + 1", "missing"]
)
def test_no_finite_value_names_the_formula(text):
    with pytest.raises(ReadError, match="has no value"):
        Formula(text).evaluate(VALUES)


def test_a_long_sum_is_no_deep_one():
    assert Formula("+".join("a" * 5000)).evaluate(VALUES) == 15_000


def test_order_and_cycles():
    assert in_order({"c": Formula("b + a"), "b": Formula("a")}) == ["b", "c"]
    with pytest.raises(SpecError, match=r"cycle: (b needs c needs b|c needs b needs c)"):
        in_order({"c": Formula("b"), "b": Formula("c")})


def test_tidy_drops_only_the_binary_error():
    assert [tidy(20 * 1e-6), tidy(0.1234567890123), tidy(3)] == [2e-5, 0.1234567890123, 3]


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.25", "7"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "//", "%", "<", "=="]), inner).map(
            " ".join
        ),
        inner.map("({})".format),
        inner.map("-{}".format),
        inner.map("abs({}) ** 2".format),
        st.tuples(inner, inner, inner).map(lambda parts: "({} if {} else {})".format(*parts)),
    ),
    max_leaves=10,
)


@given(EXPRESSIONS)
def test_agrees_with_python(text):
    try:
        expected = eval(text, {}, {"a": 3, "b": 0.5})
    except ZeroDivisionError:
        with pytest.raises((SpecError, ReadError)):
            Formula(text).evaluate(VALUES)
        return
    try:
        formula = Formula(text)
    except SpecError as error:
        # Python skips a constant division by zero in a branch that it does not take.
        assert "undefined" in str(error)
        return
    assert formula.evaluate(VALUES) == pytest.approx(expected)


@given(st.text("ab1.e+-*/^()[],<=' ifnotr", max_size=25))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        assert isinstance(Formula(text).evaluate(VALUES), int | float | str)
    except (SpecError, ReadError) as error:
        assert str(error)
