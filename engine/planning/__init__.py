"""What to do first, and by when."""
