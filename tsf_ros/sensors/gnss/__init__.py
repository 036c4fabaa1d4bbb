"""A GNSS receiver: its fixes and its velocity, and the noise that they show."""
