"""The stages of a query."""
