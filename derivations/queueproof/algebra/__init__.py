"""Exact algebra that both derivations and proofs rest on."""
