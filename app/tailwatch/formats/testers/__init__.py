"""What testers write by themselves: i3070 logs, STDF, and OpenHTF and other JSON records."""
