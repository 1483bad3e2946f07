"""The plant's state: its clock, its history of transitions, and the situations that follow.

The state says what is out of service, which switches are turned, each unit's age and last test,
and the factors' levels. Only this package works it out.
"""
