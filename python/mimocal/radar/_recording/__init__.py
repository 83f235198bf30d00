"""Recordings: containers, then layouts."""
