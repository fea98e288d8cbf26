"""Checks of arguments, memory, writing files, progress and executors. It knows nothing of stores."""
