from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbp.errors import SettingError
from qbp.text.times import format_time, parse_time


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("83.4", 83.4), (".5", 0.5), ("1:23.4", 83.4), ("90:00", 5400), ("1:02:03", 3723)],
)
def test_times_are_read(text, seconds):
    assert parse_time(text) == pytest.approx(seconds)


@pytest.mark.parametrize("text", ["", "-1", "nan", "1:75", "1.5:00", "1:2:3:4", "1m"])
def test_other_text_is_refused(text):
    with pytest.raises(SettingError, match="is not a time"):
        parse_time(text)


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0:00.0"), (83.44, "1:23.4"), (59.97, "1:00.0"), (3723, "1:02:03.0")]
)
def test_times_are_written(seconds, text):
    assert format_time(seconds) == text


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(0, 1e6))
def test_a_written_time_reads_back(seconds):
    assert parse_time(format_time(seconds)) == pytest.approx(seconds, abs=0.0501)


@settings(derandomize=True, deadline=None, database=None)
@given(st.text("0123456789:. -e\n٣"))
def test_any_text_is_a_time_or_is_refused(text):
    with suppress(SettingError):
        assert parse_time(text) >= 0
