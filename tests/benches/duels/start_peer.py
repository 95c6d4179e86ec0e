"""Has a peer load a scene of untransformed, diffuse meshes and render one sample: PEER SCENE.json OUT.exr."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import peer

Render = Callable[[int, int, str], None]


def cycles(scene: dict[str, Any], folder: Path) -> Render:
    """Reads meshes with Blender's own importer, since the race's reader in Python would be most of the time."""
    # Here and not at the top, so that Mitsuba does not pay for loading Blender.
    import bpy

    from blender import matte

    others = {name: entity for name, entity in scene["entities"].items() if "mesh" not in entity}
    render: Render = peer.cycles(scene | {"entities": others}, folder)
    for mesh in (entity["mesh"] for entity in scene["entities"].values() if "mesh" in entity):
        bpy.ops.wm.obj_import(filepath=str(folder / mesh["file"]), validate_meshes=False)
        bpy.context.object.data.materials.append(matte(scene["materials"][mesh["material"]]["base_color"]))
    return render


if __name__ == "__main__":
    name, path, picture = sys.argv[1:]
    load = cycles if name == "cycles" else peer.PEERS[name]
    load(json.loads(Path(path).read_text()), Path(path).parent)(1, 0, picture)
    # The picture is on disk, so the peer is not charged for shutting down.
    os._exit(0)
