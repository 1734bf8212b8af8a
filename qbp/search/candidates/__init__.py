"""Stage 2: the scans, which shortlist places as a song, a frame, a key and a tempo."""
