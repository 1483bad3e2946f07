"""The verification of safety functions (barriers), and of accidents against the plant's criterion.

A barrier's main figure is its average probability of failure on demand (PFDavg). It is the mean of
the unavailability Q of the barrier's gate or event.

Read `design` first, which defines the plant as designed. `figures` computes a barrier's figures in
that plant, and `test_intervals` varies its proof tests. `operation` computes PFDavg from the real
history. `frequencies` computes the accidents' frequencies. `lopa` lists their scenarios, as a layer
of protection analysis (LOPA) does.
"""
