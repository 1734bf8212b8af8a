"""Methods to measure qbp against. `scripts/setup peers` installs their needs."""
