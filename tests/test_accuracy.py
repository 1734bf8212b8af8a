"""A small check that the whole search still finds things, on music that no fit heard."""

import qbp
from qbp.evaluation.synthetic import write_set


def test_replayed_phrases_are_found_and_absent_ones_are_not(tmp_path, in_process):
    write_set(tmp_path / "set", seed=7, n_songs=6)
    report = qbp.compare(tmp_path / "set", "gap", conditions=["key", "tempo", "absent"])
    rows = {row["condition"]: row for row in report["summaries"]}
    for condition in ("key", "tempo"):
        assert rows[condition]["hit@1"] == 1
        assert min(rows[condition]["precision"], rows[condition]["recall"]) > 0.8
    assert rows["absent"]["false_alarm"] < 0.2
