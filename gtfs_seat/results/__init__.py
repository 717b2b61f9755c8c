"""Flows turned into the tables that users read."""
