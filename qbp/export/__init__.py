"""Hits as files for other tools: label tracks, audio clips and plots."""
