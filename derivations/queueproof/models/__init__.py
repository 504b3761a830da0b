"""Queues and distributions as frozen data, and the model file."""
