"""Measures the time from the start of a process to a one-sample picture of the staircase on disk."""

import scenes
from arena import Arena, run, script
from report import difference, heading, row

PEERS = {"cycles": "Cycles", "mitsuba-scalar": "Mitsuba scalar", "mitsuba-llvm": "Mitsuba vectorised"}


def duel(arena: Arena) -> None:
    scene = arena.save("staircase", scenes.staircase(arena.folder))
    pictures = {peer: arena.folder / f"{peer}.exr" for peer in PEERS}
    commands = [arena.render(scene, "--samples", "1")]
    commands += [script("start_peer.py", peer, scene, picture) for peer, picture in pictures.items()]
    # A user's libraries are in the page cache, and Mitsuba's compiled kernels in its own, on all runs but the first.
    for command in commands:
        run(command)
    own, *others = arena.costs(commands)

    heading("renderer", "first picture", "over Shardlight's (target: above 1x)", "pictures differ")
    row("Shardlight", f"{own.seconds:.2f} s", "", "")
    for (peer, title), cost in zip(PEERS.items(), others):
        apart = difference(scene.with_suffix(".exr"), pictures[peer])
        row(title, f"{cost.seconds:.2f} s", f"{cost.seconds / own.seconds:.1f}x", apart)
