"""Updates the model's corrections and failure distributions from observed failures.

A correction is the multiplier of an event's hazard at one level of a factor. The method is a
Bayesian update, in which the experts' or typed values are the prior.

Read `exposure_periods` first for the data, then `pool` for the likelihood, and `posterior` for the
update itself. `estimates` runs the fits that a report compares. `from_record` turns the plant's
history into exposure periods, and `visible_parts` says which failures that history can show.
"""
