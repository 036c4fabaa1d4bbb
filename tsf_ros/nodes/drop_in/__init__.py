"""What lets a node take the place of another package's: its files and its services."""
