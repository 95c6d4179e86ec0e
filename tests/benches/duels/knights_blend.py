"""Saves the knights' scene as a Blender file, with an armature for each: SCENE.json AGENTS.json OUT.blend."""

import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path

import bpy
from mathutils import Euler, Matrix

import peer
from arena import Json
from blender import matte

Z_UP_FROM_Y_UP = Matrix.Rotation(math.pi / 2, 4, "X")


@dataclass(frozen=True)
class Knight:
    rig: bpy.types.Object
    skin: bpy.types.Object
    gear: list[bpy.types.Object]
    clip: bpy.types.Action


def build_set(scene: Json) -> None:
    entities, shot = scene["entities"], bpy.context.scene
    bpy.ops.mesh.primitive_plane_add(size=2 * entities["floor"]["transform"]["scale"])
    bpy.context.object.data.materials.append(matte(scene["materials"]["floor"]["base_color"]))

    bpy.ops.object.light_add(type="SUN")
    sun, light = bpy.context.object, entities["sun"]["light"]
    sun.data.energy, sun.data.angle = light["intensity"], math.radians(light["angle"])
    turn = Euler([math.radians(degrees) for degrees in entities["sun"]["transform"]["rotate"]])
    sun.matrix_world = Z_UP_FROM_Y_UP @ turn.to_matrix().to_4x4()

    shot.world = bpy.data.worlds.new("sky")
    shot.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*entities["sky"]["light"]["color"], 1)


def import_knight(character: Json) -> Knight:
    """Joins the limbs, so that one modifier does for six. Rigid gear stays on its bones, where Cycles instances it."""
    bpy.ops.import_scene.gltf(filepath=character["file"], disable_bone_shape=True)
    for name in character["hide"]:
        bpy.data.objects.remove(bpy.data.objects[name])
    rig = next(item for item in bpy.data.objects if item.type == "ARMATURE")
    rig.animation_data_clear()

    limbs = [piece for piece in rig.children if piece.modifiers]
    gear = [piece for piece in rig.children if not piece.modifiers]
    with bpy.context.temp_override(active_object=limbs[0], selected_editable_objects=limbs):
        bpy.ops.object.join()
    return Knight(rig, limbs[0], gear, bpy.data.actions[character["clips"][0]])


def enlist(knight: Knight, agent: Json, crowd: bpy.types.Collection) -> None:
    """Adds copies that share the meshes, the bones and the action."""
    rig, skin = knight.rig.copy(), knight.skin.copy()
    skin.modifiers[0].object = rig
    crowd.objects.link(rig)
    for piece in [skin, *(item.copy() for item in knight.gear)]:
        piece.parent = rig
        crowd.objects.link(piece)

    world_from_agent = Matrix.Translation([agent[axis] for axis in "xyz"])
    world_from_agent @= Matrix.Rotation(math.radians(agent["heading"]), 4, "Y")
    rig.matrix_world = Z_UP_FROM_Y_UP @ world_from_agent @ Z_UP_FROM_Y_UP.inverted()

    strip = rig.animation_data_create().nla_tracks.new().strips.new("walk", 0, knight.clip)
    first, last = knight.clip.frame_range
    strip.frame_start_ui = bpy.context.scene.frame_current - agent["phase"] * (last - first)


def build_crowd(character: Json, agents: list[Json]) -> None:
    knight, crowd = import_knight(character), bpy.data.collections.new("crowd")
    for agent in agents:
        enlist(knight, agent, crowd)
    bpy.data.batch_remove([knight.rig, knight.skin, *knight.gear])
    # Otherwise opening the file poses every knight a second time, for a viewport that nobody sees.
    crowd.hide_viewport = True
    bpy.context.scene.collection.children.link(crowd)

    for action in bpy.data.actions:
        action.use_fake_user = False
    bpy.data.orphans_purge(do_recursive=True)


def main(scene_file: Path, agents_file: Path, blend: Path) -> None:
    scene = json.loads(scene_file.read_text())
    entities = scene["entities"]
    # For the race's camera, bounces, filter and sampling.
    peer.cycles(scene | {"entities": {"main": entities["main"]}}, scene_file.parent)
    bpy.context.scene.cycles.samples = scene["render"]["samples"]
    # One frame gains nothing by it, and without it Cycles frees Blender's posed meshes before it traces.
    bpy.context.scene.render.use_persistent_data = False
    build_set(scene)
    build_crowd(entities["knights"]["crowd"]["characters"]["knight"], json.loads(agents_file.read_text()))
    bpy.ops.wm.save_as_mainfile(filepath=str(blend), compress=False)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
