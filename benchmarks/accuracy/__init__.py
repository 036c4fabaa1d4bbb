"""The tables of docs/accuracy.md. README.md in this folder describes the recordings."""
