"""Embeddings, a recurrent encoder and a linear layer, in PyTorch."""
