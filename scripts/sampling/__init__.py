"""Build and measure a set of samples, loops and drum breaks."""
