"""The deterministic core: log entries in, alarms and cases out."""
