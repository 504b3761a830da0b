"""Helpers whose source is copied into generated modules, each only where it is used."""
