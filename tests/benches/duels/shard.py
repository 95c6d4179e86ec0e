"""Measures what it costs to see a world through a shard that fills the picture, and not directly."""

from copy import deepcopy
from pathlib import Path

import numpy as np

import scenes
from arena import Arena, Json
from report import difference, heading, row

# Rays enter the hologram at the shard, so it must be nearer than anything that the direct camera sees.
PANE_DISTANCE = 0.1


def write_pane(folder: Path, camera: Json) -> str:
    """Writes a square before the camera that spans 127 degrees, which is more than any of the views."""
    ahead = np.subtract(camera["look"], camera["eye"])
    across = np.cross(ahead, camera["up"])
    axes = np.array([across, np.cross(across, ahead), ahead], float)
    axes *= PANE_DISTANCE / np.linalg.norm(axes, axis=1, keepdims=True)
    corners = camera["eye"] + np.array([[-2, -2, 1], [2, -2, 1], [2, 2, 1], [-2, 2, 1]]) @ axes
    return str(scenes.write_obj(folder / "pane.obj", corners, [[0, 1, 2], [2, 3, 0]]))


def without_sky(scene: Json) -> Json:
    """A probing shard shows its black material in place of the sky, so the picture to match has none either."""
    scene = deepcopy(scene)
    for entity in scene["entities"].values():
        if entity.get("light", {}).get("type") == "dome":
            entity["light"]["background"] = False
    return scene


def through_shard(scene: Json, folder: Path, probe: bool) -> Json:
    viewer = scene["entities"]["main"]
    hologram = {name: entity | {"world": "hologram"} for name, entity in scene["entities"].items() if name != "main"}
    pane = {
        "mesh": {"file": write_pane(folder, viewer["camera"]), "material": "black"},
        "shard": {"target": "origin", "teleport": 1, "probe": probe},
    }
    return scene | {
        "materials": scene["materials"] | {"black": scenes.diffuse(0, 0, 0)},
        "entities": hologram | {"origin": {"world": "hologram"}, "main": viewer, "pane": pane},
    }


def duel(arena: Arena) -> None:
    heading("hologram", "probe", "direct", "through a shard", "ratio (target: at most 1.25x)", "pictures differ")
    for name in ("staircase", "herd", "cornell"):
        folder = arena.folder / name
        folder.mkdir(exist_ok=True)
        world = scenes.SCENES[name](folder)
        samples = arena.scaled(world["render"]["samples"])
        for probe, label, scene in ((False, "off", world), (True, "on", without_sky(world))):
            plain = arena.save(f"{name}/direct-probe-{label}", scene)
            framed = arena.save(f"{name}/shard-probe-{label}", through_shard(scene, folder, probe))
            direct, through = arena.sampling_seconds([arena.render(plain), arena.render(framed)], samples)
            apart = difference(framed.with_suffix(".exr"), plain.with_suffix(".exr"))
            row(name, label, f"{direct:.2f} s", f"{through:.2f} s", f"{through / direct:.2f}x", apart)
