"""Numbers that Python formats, in any country's spelling, are read back exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wakexr import InputError
from wakexr.io.vocabulary.cells import MISSING, is_fill, is_number, parse_numbers

MARKS = [(".", group) for group in ("", ",", " ", "\u00a0", "\u202f", "'")]
MARKS += [(",", group) for group in ("", ".", " ", "\u00a0", "\u202f")]
finite = st.floats(allow_nan=False, allow_infinity=False)


def parse(cells, mark=None):
    return parse_numbers(np.array(cells, object), lambda: mark, lambda row: f"row {row}")


def spelled(text, decimal, group=""):
    return text.translate({ord("."): decimal, ord(","): group})


@given(st.lists(finite, min_size=1, max_size=5), st.sampled_from(".,"), st.sampled_from("-\u2212"))
def test_any_float_comes_back(values, decimal, minus):
    cells = [spelled(repr(value), decimal).replace("-", minus) for value in values]
    assert all(map(is_number, cells))
    assert parse(cells, decimal).tolist() == values


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from(MARKS),
)
def test_grouped_digits_are_read_rightly_or_refused(counts, places, marks):
    values = [count / 10**places for count in counts]
    cells = [spelled(f"{value:,.{places}f}", *marks) for value in values]
    assert parse(cells, marks[0]).tolist() == values
    try:
        assert parse(cells).tolist() == values
    except InputError as error:
        assert places in (0, 3) and "thousands separator" in str(error)


@given(st.integers(1, 999), st.integers(0, 999), st.sampled_from(".,"))
def test_three_digits_after_a_mark_follow_their_column(whole, rest, mark):
    cell, other = f"{whole}{mark}{rest:03d}", ".,".replace(mark, "")
    assert parse([cell, f"0{mark}5"])[0] == (1000 * whole + rest) / 1000
    assert parse([cell, f"0{other}5"])[0] == 1000 * whole + rest
    with pytest.raises(InputError, match="row 0"):
        parse([cell])


@given(finite, st.sampled_from(sorted(MISSING)), st.sampled_from([str.lower, str.upper]))
def test_words_for_missing_leave_their_neighbours_alone(value, word, case):
    np.testing.assert_array_equal(parse([case(word), repr(value)], "."), [np.nan, value])


@given(st.text("0123456789.,-+eE '’x", max_size=8), st.sampled_from([".", ",", None]))
def test_any_text_is_a_number_or_is_refused(text, mark):
    try:
        value = parse([text], mark)[0]
    except InputError:
        return
    assert is_number(text) != np.isnan(value)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_fill_values(dtype):
    fills = [-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, 9999, 9999.9]
    assert is_fill(np.array(fills, dtype).astype(float)).all()
    assert not is_fill(np.array([0, 99, 99.9, 999, -98, -999.5], dtype).astype(float)).any()


@pytest.mark.parametrize("odd", ["2\n3", "1_0", "inf", "1.2.3", "--1", "1.5 "])
def test_what_python_alone_would_read_is_refused_in_a_column_of_plain_numbers(odd):
    with pytest.raises(InputError, match="row 1"):
        parse(["1.5", odd, "-2"])
