"""Export every recipe here to meshes/exported in every format, and redraw its picture."""

from pathlib import Path

import fecrack as fc

HERE = Path(__file__).parent
EXTENSIONS = (".inp", ".apdl", ".bdf", ".msh", ".vtu", ".xdmf")

for recipe in sorted(HERE.glob("*.toml")):
    for extension in EXTENSIONS:
        fc.export_mesh(recipe, HERE / "exported" / (recipe.stem + extension), overwrite=True)
    path = fc.export_mesh(recipe, recipe.with_suffix(".png"), overwrite=True)
    print(f"{recipe.stem}: {len(path.mesh.cells):,} elements")
