"""Structural and functional risk of a network of elements and links."""
