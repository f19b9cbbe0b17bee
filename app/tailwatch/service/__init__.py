"""Joins the engine to the store, and runs the background work."""
