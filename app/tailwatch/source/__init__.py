"""A source's state, and what each entry of its log does to it. No I/O."""
