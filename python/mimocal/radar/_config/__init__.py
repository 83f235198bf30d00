"""Chirp configurations, with a file for each dialect."""
