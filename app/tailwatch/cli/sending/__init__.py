"""How `tailwatch send` gets files to a service, each value once."""
