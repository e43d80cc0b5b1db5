"""Ranking and selection: choosing among a fixed list of alternatives."""
