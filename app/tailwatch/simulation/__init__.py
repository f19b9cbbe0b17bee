"""A simulated production line, and the evaluation of both stages against sliding windows."""
