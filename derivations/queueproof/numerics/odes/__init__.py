"""Differential equations by Taylor steps, with a bound on the error of each component."""
