"""Executors evaluate batches, in this process or on Ray, with identical results."""
