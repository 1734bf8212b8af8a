"""Sound: decoding, tags, cue sheets and synthesis."""
