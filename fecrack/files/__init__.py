"""Reading and writing: result folders, meshes, solver decks and field series."""
