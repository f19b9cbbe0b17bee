"""A package, so that the browser and its service stop when its last test ends."""
