"""The paper's Monte Carlo experiment: its filters, its scores and its figures."""
