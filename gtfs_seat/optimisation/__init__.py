"""The search for a better timetable: moves are ranked by an estimate, and confirmed at equilibrium."""
