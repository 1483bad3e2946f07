"""The record: readings and journal entries, how they are added, and what they say of now."""
