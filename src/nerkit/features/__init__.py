"""Text to integer arrays, by the same code in training and inference. No torch."""
