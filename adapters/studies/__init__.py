"""Study files and their output folders."""
