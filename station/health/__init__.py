"""Fault rules, the state of alerts, and notification."""
