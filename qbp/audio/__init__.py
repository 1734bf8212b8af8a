"""Decoding, tags, MIDI and synthesis."""
