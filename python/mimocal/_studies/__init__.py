"""Monte Carlo runs, the paper's experiments and pictures."""
