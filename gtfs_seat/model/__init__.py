"""Frozen data that the other packages share. Imports nothing else of the project."""
