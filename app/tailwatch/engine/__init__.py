"""A source's state, and what a report does to it. No I/O."""
