"""The risk over a span of time, and what scheduled jobs add to it."""
