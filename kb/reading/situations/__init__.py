"""A sheet of readings to a log of situations."""
