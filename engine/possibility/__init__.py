"""Plant with no statistics: loads against susceptibilities, possibility, and risk zones."""
