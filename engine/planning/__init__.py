"""Works out which actions reduce the risk most, and when repairs and proof tests are due.

An accident's *target* is its highest acceptable probability. Read `advice` first: it collects the
results of the other modules. `actions` lists what can be done, `changes` forecasts the effect of
many sets of actions quickly, `goal` says which set is best, and `search` finds it.
"""
