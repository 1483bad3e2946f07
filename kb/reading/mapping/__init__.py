"""Reads another system's export through a saved mapping.

An export is a file of work orders, planned jobs or readings, as that system wrote it. A mapping
says which field each of its columns is, and what its values mean.

Read `definition.py` first. `recognition.py` finds the mapping that fits a file, and `export.py`
reads the file's cells by that mapping. `work_orders.py`, `schedule.py` and `log.py` then translate
the three kinds of export. `guessing.py` proposes a mapping for the user to correct.
"""
