"""Screening a finished lot: which parts passed, and yet are unlike the rest of it."""

# Near misses fill a list up to so many items, which shows how far its outliers stand apart.
USUAL_ITEMS = 8
