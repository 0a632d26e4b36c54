"""Forecasting: arrays in, arrays out."""
