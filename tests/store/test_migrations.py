"""An index of any released format still opens, and an upgrade is all or nothing."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import qbp
from qbp.notation.notes import Note
from qbp.store import migrations
from tests.support.paths import SAMPLES


@pytest.mark.parametrize(
    ("version", "kind"),
    [(1, "-with-tracks"), *((version + 1, "") for version in range(migrations.current_version()))],
)
def test_every_format_gives_the_same_places(version, kind, tmp_path, write_phrase, in_process):
    """`format-1.db` is the first release's, and the one with tags and tracks the second's."""
    truth = json.loads((SAMPLES / f"format-{version}.json").read_text())
    phrase = write_phrase(tmp_path / "phrase.wav", [Note(*note) for note in truth["notes"]])
    with qbp.Library(shutil.copy(SAMPLES / f"format-{version}{kind}.db", tmp_path)) as library:
        assert library.info().format_version == migrations.current_version()
        for _as_saved_then_refreshed in range(2):
            assert library.check() == []
            hits = library.search(phrase, top=len(truth["starts"]))
            assert {hit.song.name for hit in hits} == {truth["song"]}
            assert sorted(hit.start for hit in hits) == pytest.approx(truth["starts"], abs=0.15)
            if kind:
                tags = {(hit.title, hit.artist, hit.track_title) for hit in hits}
                assert tags == {("Wanted", "Ada", "Opening")}
                assert len(library.songs(only="Samples")) == 2
            assert library.add().failures == []


def test_steps_run_in_order_and_each_commits_whole(own_library, monkeypatch):
    def step(*statements):
        return lambda connection: [connection.exec_driver_sql(sql) for sql in statements]

    def open_with(*steps):
        monkeypatch.setattr(migrations, "STEPS", (*released, *steps))
        with qbp.Library() as library:
            return library.info().format_version

    def logged():
        with closing(sqlite3.connect(own_library.path)) as connection:
            return [number for (number,) in connection.execute("SELECT * FROM log")]

    released, version = migrations.STEPS, migrations.current_version()
    first = step("CREATE TABLE log (number)", "INSERT INTO log VALUES (1)")
    with pytest.raises(qbp.LibraryError):
        open_with(first, step("INSERT INTO log VALUES (2)", "SELECT * FROM nowhere"))
    assert (logged(), open_with(first)) == ([1], version + 1)
    assert open_with(first, step("INSERT INTO log VALUES (2)")) == version + 2
    assert logged() == [1, 2]
    with pytest.raises(qbp.LibraryError, match="newer qbp"):
        open_with()
