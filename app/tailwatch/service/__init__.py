"""Joins the sources to the store, and runs the background work."""
