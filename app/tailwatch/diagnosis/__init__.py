"""Stage two: mixture, Cpk and isolation."""
