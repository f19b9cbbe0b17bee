"""The change watcher: a series of numbers in, and its changes out."""
