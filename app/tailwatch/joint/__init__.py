"""A part's values in, and how unlike the others they are together out."""
