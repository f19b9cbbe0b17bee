"""What scripts and notebooks call: `read`, `replay` and `Client`."""
