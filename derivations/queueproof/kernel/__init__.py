"""The only maker of `proved`. It checks a proof step by step, and never searches or samples."""
