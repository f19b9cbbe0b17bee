"""The table of streams, and the compiled loop that takes values through them. No I/O."""
