"""Monitors that turn raw captures into scores and alarms."""
