import pytest

from epiterm.core.base.text import percent, short


@pytest.mark.parametrize(("share", "text"), [(0.996, "99.6%"), (-0.9999, "-99.99%"), (1, "100%"), (0.0123, "1.2%")])
def test_percentage_tells_nearly_all_from_all(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(("value", "digits", "text"), [(99.6, 2, "100"), (9999.7, 4, "10000"), (99.4, 2, "99")])
def test_number_that_rounds_up_a_digit_gets_no_exponent(value, digits, text):
    assert short(value, digits) == text
