"""What the commands show: text for a terminal, and a threshold design's HTML report."""
