"""Trains the networks. This needs PyTorch, which detection never does. models/README.md is the model card."""
