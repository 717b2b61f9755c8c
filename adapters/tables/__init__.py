"""Demand, capacity, zone, fare and parameter files."""
