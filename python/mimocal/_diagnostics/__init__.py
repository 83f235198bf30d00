"""Doubts about a result, and users' mistakes."""
