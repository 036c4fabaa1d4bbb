"""The demo: the simulated spacecraft through the real node, into a bag and a report."""
