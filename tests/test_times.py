import pytest

from qbp.errors import SettingError
from qbp.times import format_time, parse_time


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
