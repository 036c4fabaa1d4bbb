"""Whole recordings: arrays in and out, and the smoother."""
