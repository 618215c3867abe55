"""Antennas whose streams are out of step."""
