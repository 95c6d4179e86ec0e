"""Prints the vertices that Blender makes of glTF clips, for the test `posed_vertices_agree_with_blender`.

It reads a JSON list of [file, clip, second] from its first argument, and writes a list of vertex lists to its second.
"""

import json
import sys

import bpy


def posed(file: str, clip: str | None, second: float) -> list[list[float]]:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    bpy.ops.import_scene.gltf(filepath=file, disable_bone_shape=True)
    if clip is not None:
        for owner in [*scene.objects, *bpy.data.shape_keys]:
            if data := owner.animation_data:
                strips = [track.strips[0] for track in data.nla_tracks if track.name == clip]
                data.action = strips[0].action if strips else None
                if strips:
                    data.action_slot = strips[0].action_slot
        for bone in (bone for own in scene.objects if own.pose for bone in own.pose.bones):
            bone.matrix_basis.identity()
    frame = second * scene.render.fps
    scene.frame_set(int(frame), subframe=frame % 1)
    graph = bpy.context.evaluated_depsgraph_get()
    meshes = [own.evaluated_get(graph) for own in scene.objects if own.type == "MESH"]
    points = [own.matrix_world @ vertex.co for own in meshes for vertex in own.data.vertices]
    return [[point.x, point.z, -point.y] for point in points]


with open(sys.argv[2], "w") as out:
    json.dump([posed(*case) for case in json.loads(sys.argv[1])], out)
