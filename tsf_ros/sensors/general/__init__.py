"""How the filter runs a sensor of which it knows only the function."""
