"""Replay and evaluation: the service's own drivers, with no store."""
