"""The calls behind the commands. Users import them from `queueproof` itself."""
