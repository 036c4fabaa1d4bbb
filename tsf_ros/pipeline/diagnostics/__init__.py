"""Warnings, /diagnostics and the χ² topics."""
