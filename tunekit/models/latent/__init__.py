"""Gaussian processes seen through noise: successes and failures, or scalars with outliers.

Each likelihood turns its results into Gaussian pseudo-results, so that one regression serves both.
Equation numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""
