"""Runs the core on a problem, and hands its flows back as tables."""
