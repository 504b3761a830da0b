"""Seeded simulation, vectorised over independent runs."""
