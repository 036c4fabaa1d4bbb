"""Bags and CSV logs: reading them, damaged or not, playing them, and writing the estimates."""
