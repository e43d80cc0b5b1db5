"""The parts of benchmarks/quality.py: problems, methods, the peers' cached results, the report."""
