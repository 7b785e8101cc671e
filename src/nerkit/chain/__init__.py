"""The mathematics of scores on a chain. Knows nothing of text."""
