"""Measures the time and the memory from files to a frame of 1,000 skinned knights, against Blender's armatures."""

import math
from pathlib import Path

import scenes
from arena import Arena, Json, run, script
from report import difference, heading, row

KNIGHTS = 1000
SAMPLES = 16
SPARE_GEAR = ["1H_Sword_Offhand", "2H_Sword", "Badge_Shield", "Rectangle_Shield", "Spike_Shield"]
DETAILS: dict[str, Json] = {"default": {}, "full": {"lock": "high", "sharing": 0, "clip": False}}
TITLES = ["Shardlight", "Shardlight, a full mesh each"]


def parade(count: int, samples: int, detail: Json) -> Json:
    side = 2.7 * math.sqrt(count)
    model = scenes.DATA / "gltf/kaykit/Knight.glb"
    crowd = {
        "scatter": {"count": count, "area": [side, side], "spread": 30},
        "characters": {"knight": {"file": str(model), "clips": ["Walking_A"], "hide": SPARE_GEAR}},
        "detail": detail,
    }
    entities = {
        "knights": {"crowd": crowd},
        # From a corner nearly all are in view, and some are near: so Shardlight clips none, and needs several levels.
        "main": scenes.camera([0.53 * side, 0.08 * side, 0.53 * side], [0.3 * side, 0, 0.3 * side], 90),
        "floor": {"mesh": {"primitive": "plane", "material": "floor"}, "transform": {"scale": 4 * side}},
        "sun": {"light": {"type": "sun", "intensity": 3, "angle": 0.53}, "transform": {"rotate": [-40, 20, 0]}},
        "sky": {"light": {"type": "dome", "color": [0.3, 0.4, 0.6]}},
    }
    return dict(scenes.scene((960, 540), samples, {"floor": scenes.diffuse(0.3, 0.3, 0.3)}, entities))


def write_blend(arena: Arena, scene: Path) -> Path:
    """Gives Blender the very places and phases of the product's crowd, so that the pictures can be compared."""
    motion, agents, blend = (arena.folder / name for name in ("knights.crowd", "agents.json", "knights.blend"))
    run([arena.product, "crowd", "simulate", scene, "--frames", "1", "-o", motion])
    agents.write_text(run([arena.product, "crowd", "query", motion, "--json"]))
    run(script("knights_blend.py", scene, agents, blend))
    return blend


def duel(arena: Arena) -> None:
    count, samples = arena.scaled(KNIGHTS), arena.scaled(SAMPLES)
    shots = [arena.save(name, parade(count, samples, detail)) for name, detail in DETAILS.items()]
    picture = arena.folder / "cycles.exr"
    blender = script("knights_cycles.py", write_blend(arena, shots[0]), picture)
    peer, *own = arena.costs([blender, *map(arena.render, shots)])

    heading("renderer", "time", "peak memory", "speed (target: 5x)", "memory (target: 0.25x)", "pictures differ")
    row("Blender and Cycles", f"{peer.seconds:.2f} s", f"{peer.peak_mib:,.0f} MiB", "", "", "")
    for title, shot, cost in zip(TITLES, shots, own):
        ratios = f"{peer.seconds / cost.seconds:.1f}x", f"{cost.peak_mib / peer.peak_mib:.2f}x"
        apart = difference(shot.with_suffix(".exr"), picture)
        row(title, f"{cost.seconds:.2f} s", f"{cost.peak_mib:,.0f} MiB", *ratios, apart)
