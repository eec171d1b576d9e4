"""Compression precracks, and rising load steps."""
