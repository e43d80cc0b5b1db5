"""The driver: budget, random streams, workers, commands and the run file."""
