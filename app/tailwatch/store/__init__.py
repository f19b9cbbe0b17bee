"""Redis: keys, log, snapshots and the embedded server."""
