"""Measure tune books as libraries, and track lists."""
