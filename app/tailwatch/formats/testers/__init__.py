"""What testers, gauges and loggers write by themselves, and what their readers share."""
