"""The small model-labelled corpora that a run uses when it is given no data."""
