"""The SQL database of campaigns."""
