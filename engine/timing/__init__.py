"""An accident over the course of the interval, where events come and go."""
