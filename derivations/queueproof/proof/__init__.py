"""Tactics: they search and guess. Nothing here is trusted, since the kernel replays whatever they find."""
