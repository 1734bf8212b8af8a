"""The page of `qbp serve`, and the JSON API under it."""
