"""Reads a Schedule sheet, which lists planned maintenance jobs.

A job takes units out of service, or sets factors and switches, for a given duration or until a
given finish. It has either a fixed start or a window: an earliest start and a latest finish.

Read `reader.py` first. `timing.py` reads when a job runs, and `job_effects.py` reads what it does.
"""
