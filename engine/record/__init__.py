"""What has happened at the plant, as the forecast uses it: past levels, and the journal."""
