"""Tables of measurements: CSV, TSV and xlsx, long or wide."""
