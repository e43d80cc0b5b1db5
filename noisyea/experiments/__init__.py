"""The literature's test beds, and the studies behind ``noisyea reproduce``."""
