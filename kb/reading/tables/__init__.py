"""Finds a table in a grid of cells: its header row, its known columns and its data rows.

Read `table` first. The other modules read columns of dates and their time zone, ask about the
columns that are not read, and detect rows of totals.
"""
