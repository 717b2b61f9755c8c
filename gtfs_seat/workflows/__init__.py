"""One module for each public job. Only these join the adapters to the rest."""
