"""One ranker and one calibration, for places, songs and chains of places."""
