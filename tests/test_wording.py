"""Rounding keeps a bound a bound, and keeps apart what differs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from femsettle.wording import at_least, at_most, digits_within, numbered, percent_at_most, told_apart


@given(st.floats(1e-30, 1e30))
def test_printed_bounds_are_bounds(value):
    assert (
        value * (1 - 2e-6) <= float(at_least(value)) <= value <= float(at_most(value)) <= value * (1 + 2e-6)
    )


@given(st.floats(1e-12, 1), st.floats(1e-14, 1))
def test_a_miss_never_reads_like_its_target(target, excess):
    reached, asked = told_apart(target * (1 + excess), target)
    assert float(reached) > float(asked)


def test_no_more_digits_than_it_takes():
    assert told_apart(0.010004, 0.01) == ("0.010004", "0.01")
    assert told_apart(0.0383, 0.03) == ("0.038", "0.03")
    assert percent_at_most(0.010004) == "1.1 %"


@pytest.mark.parametrize(("error", "digits"), [(0, 4), (1e-9, 4), (0.1, 3), (0.9, 2), (9, 1), (1e3, 1)])
def test_the_last_digit_is_that_of_the_error(error, digits):
    assert digits_within(-24.34, error) == digits


def test_particles_go_by_number():
    assert numbered("particle", [2]) == "particle 2"
    assert numbered("particle", [1, 4, 5, 9], most=2) == "particles 1, 4 and 2 more"
