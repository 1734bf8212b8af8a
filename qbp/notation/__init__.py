"""Written music: MIDI files, scores and typed notes."""
