"""Corrections and lives, learned from failures."""
