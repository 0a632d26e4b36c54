"""Hyperparameter searches over `core` models."""
