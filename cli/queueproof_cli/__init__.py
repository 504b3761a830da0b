"""The queueproof command: arguments in, one library call, display out."""
