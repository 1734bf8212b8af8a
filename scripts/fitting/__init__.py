"""Seeded scripts that generate music and fit qbp's learnt weights on it."""
