"""Meshes, runnable decks and fields for other tools."""
