"""The views of a result: the terminal, JSON, CSV and Excel."""
