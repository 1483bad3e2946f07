"""From checked rows to the frozen model, reporting every fault between rows on the way."""
