"""Bridges to DEAP and SimOpt."""
