"""Makes the Blender material that stands for a `diffuse` one."""

import bpy


def matte(color: list[float]) -> bpy.types.Material:
    material = bpy.data.materials.new("matte")
    tree = material.node_tree
    lambert = tree.nodes.new("ShaderNodeBsdfDiffuse")
    lambert.inputs["Color"].default_value = (*color, 1)
    tree.links.new(lambert.outputs["BSDF"], tree.get_output_node("CYCLES").inputs["Surface"])
    return material
