"""Simulated production lines, machines and structures."""
