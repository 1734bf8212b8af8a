"""The way from files to the store."""
