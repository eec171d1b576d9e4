"""Meshes of the specimens."""
