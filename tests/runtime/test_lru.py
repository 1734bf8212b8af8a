from qbp.runtime.lru import LruCache


def test_what_was_used_longest_ago_is_discarded():
    discarded = []
    recent = LruCache(10, discarded.append)
    recent.put("a", "first", 4)
    recent.put("b", "second", 4)
    recent.get("a")
    recent.put("c", "third", 4)
    assert discarded == ["second"]
    recent.put("d", "huge", 99)
    assert (recent.get("a"), recent.get("d")) == (None, "huge")


def test_an_item_that_is_put_twice_counts_once():
    recent = LruCache(10)
    for key in "abbb":
        recent.put(key, key, 5)
    assert recent.get("a") == "a"
