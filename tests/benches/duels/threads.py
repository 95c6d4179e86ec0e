"""Measures how much faster two threads sample than one."""

import scenes
from arena import Arena, script
from report import heading, row


def duel(arena: Arena) -> None:
    heading("scene", "1 thread", "2 threads", "speed-up (target: 1.9x)", "that of 2 processes")
    for name in ("staircase", "studio"):
        scene = scenes.SCENES[name](arena.folder)
        path = arena.save(name, scene)
        renders = [arena.render(path, "--threads", count) for count in ("1", "2")]
        # Separate processes share nothing of ours, so what they lose is lost to the machine.
        renders.append(script("twice.py", arena.product, "render", path, "-o", "picture.exr", "--threads", "1"))
        one, two, apart = arena.sampling_seconds(renders, arena.scaled(scene["render"]["samples"]))
        row(name, f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}x", f"{2 * one / apart:.2f}x")
