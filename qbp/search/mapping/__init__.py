"""Find the versions and the themes of a whole library, by asking about each song in turn."""
