"""The knowledge base, and the files that go in and out. Internal; use `hazardcast`."""
