"""Cutting one channel out of a band."""
