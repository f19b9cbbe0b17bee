"""A package, so that the browser and the demo stop when its last test ends."""
