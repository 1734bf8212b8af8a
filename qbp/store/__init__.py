"""The index: one SQLite file of songs and their arrays. `index/README.md` gives the format."""
