"""Stage two: from a case to a finding, and from findings to faults. No I/O."""
