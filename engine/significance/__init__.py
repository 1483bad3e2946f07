"""What drives an accident: events, cut sets, groups and factors."""
