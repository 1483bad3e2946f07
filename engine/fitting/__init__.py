"""Estimating a reference life from failure times or from degradation records."""
