"""Running moments, Student tails, priors and intervals."""
