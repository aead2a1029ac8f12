"""Reading and checking what users give us."""
