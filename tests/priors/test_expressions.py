import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from priors.expressions import Expression

VALUES = {"a": 2.0, "b": 3.0, "hiv.rate_1": 5.0, "lambda": 7.0, "odd name": 11.0, "mixing": 1.0}
KNOWN = {name: {} for name in VALUES} | {"mixing": {"random": 0.0, "assortative": 1.0}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2 - 1 / 4", 7.75),
        ("-a ** 2", -4),
        ("a ^ b * 2", 16),
        ("log(a) + exp(1e-1) + sqrt(b)", math.log(2) + math.exp(0.1) + math.sqrt(3)),
        ("min(b, a, 9) * max(a, b) + abs(-1)", 7),
        ("hiv.rate_1 * lambda * `odd name`", 385),
        ("1 < a ≤ b", 1),
        ("1 < b < a", 0),
        ("a > b or not b == 2", 1),
        ("0.1 * b == 0.3", 1),
        ("0.1 * b != 0.3", 0),
        ("0.1 * b <= 0.3 and 0.3 >= 0.1 * b", 1),
        ("0.1 * b > 0.3 or 0.3 < 0.1 * b", 0),
        ("a * (mixing == 'assortative') + (mixing != \"assortative\")", 2),
        ("log(a - b) < 9", 0),
        ("9 ** 9 ** 9 ** 9", math.inf),
    ],
)
def test_values(text, expected):
    assert Expression(text, KNOWN).at(VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "not one of the functions"),
        ("a.__class__", "no parameter"),
        ("(a).real", "cannot hold"),
        ("[a for a in b]", "cannot hold"),
        ("(lambda: a)()", "cannot hold"),
        ("(a)(b)", "cannot be read"),
        ("min(*a)", "cannot be read"),
        ("min(a, **b)", "cannot be read"),
        ("f'{a}'", "no parameter"),
        ("a, b", "cannot be read"),
        ("2 a", "cannot be read"),
        ("", "cannot be read"),
        ("a = b", "write =="),
        ("lamda", 'Did you mean "lambda"'),
        ("odd name + 1", "backticks"),
        ("log(a, b)", "takes one number"),
        ("mixing + 1", "is no number"),
        ("mixing == 'none'", "one of random, assortative"),
        ("a == 'random'", "text can only be compared"),
        ("(" * 5000 + "a" + ")" * 5000, "over 300"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        Expression(text, KNOWN)


PIECES = ["a", "mixing", "'random'", "1", "log", "min", "not", "and", "<", "==", "**", *"()(),*-/"]


@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join))
def test_any_text_is_a_number_or_is_refused(text):
    expression = None
    with suppress(ValueError):
        expression = Expression(text, KNOWN)
    assert expression is None or isinstance(float(expression.at(VALUES)), float)
