"""Every value that was taken, in Parquet: writing, compacting and reading it. No Redis here."""
