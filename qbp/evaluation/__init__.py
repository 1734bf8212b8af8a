"""Labelled sets, and the measures of a search on them."""
