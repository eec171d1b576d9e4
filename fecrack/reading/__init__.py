"""Text files, units, tables and load sequences."""
