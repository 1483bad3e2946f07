"""The one reader: from a file or a DataFrame to grids of cells, and on to checked rows."""
