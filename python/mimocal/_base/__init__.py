"""Errors, limits, argument checks, text, atomic writes, progress and executors."""
