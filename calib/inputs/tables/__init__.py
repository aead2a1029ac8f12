"""From a file's bytes to a table's headings, cells and numbers."""
