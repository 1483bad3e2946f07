"""The SQLite knowledge base."""
