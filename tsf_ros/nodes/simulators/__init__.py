"""The simulator nodes' common base, and their messages."""
