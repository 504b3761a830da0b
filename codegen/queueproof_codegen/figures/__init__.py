"""Plots of quantities, and the figures of the report."""
