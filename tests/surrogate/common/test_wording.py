import pytest

from surrogate.common.wording import duration, listed, number, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.000123456, "0.000123"),
        (9.996, "10.0"),
        (-12345, "-12,300"),
        (1.5e-7, "1.50e-7"),
        (0, "0"),
    ],
)
def test_numbers_have_three_significant_figures(value, text):
    assert number(value) == text


def test_the_unknown_is_never_shown_as_a_number():
    assert number(None) == number(float("nan")) == duration(None) == "n/a"


def test_only_all_is_a_hundred_percent():
    assert [percent(share) for share in (0.9999, 1, 0.994)] == ["99.9%", "100%", "99.4%"]


def test_durations_take_the_nearest_unit():
    assert [duration(s) for s in (2e-6, 0.02, 20, 300)] == [
        "2.00 µs",
        "20.0 ms",
        "20.0 s",
        "5.00 min",
    ]


def test_a_long_list_says_how_many_names_it_leaves_out():
    assert listed("abc", most=3) == "a, b, c"
    assert listed(range(5), most=2) == "0, 1 and 3 more"
