"""Living in a process that is not ours: turns among threads, workers, and their ends."""
