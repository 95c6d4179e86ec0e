"""Opens a Blender file and renders its frame: IN.blend OUT.exr."""

import os
import sys

import bpy

if __name__ == "__main__":
    bpy.ops.wm.open_mainfile(filepath=sys.argv[1], load_ui=False)
    bpy.context.scene.render.filepath = sys.argv[2]
    bpy.ops.render.render(write_still=True)
    # The picture is on disk, so Blender is not charged for shutting down.
    os._exit(0)
