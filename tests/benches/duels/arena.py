"""Lets commands take turns, and measures what each costs."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

Command = list[str | Path]
Json = dict[str, Any]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: float


@dataclass(frozen=True)
class Arena:
    product: Path
    folder: Path
    rounds: int
    scale: float

    def scaled(self, count: int) -> int:
        # A sampling time needs more than the one sample that is taken off it.
        return max(2, round(count * self.scale))

    def save(self, name: str, content: object) -> Path:
        path = self.folder / f"{name}.json"
        path.write_text(json.dumps(content))
        return path

    def render(self, scene: Path, *options: str) -> Command:
        """The product's command for a picture beside `scene`."""
        return [self.product, "render", scene, "-o", scene.with_suffix(".exr"), *options]

    def costs(self, commands: Sequence[Command]) -> list[Cost]:
        """The median cost of each command. Taking turns spreads the machine's drift over all of them."""
        rounds = [[measure(command) for command in commands] for _ in range(self.rounds)]
        return [Cost(median(c.seconds for c in own), median(c.peak_mib for c in own)) for own in zip(*rounds)]

    def sampling_seconds(self, renders: Sequence[Command], samples: int) -> list[float]:
        """The time of each render less that of one sample. The pictures that stay have all the samples."""
        costs = self.costs([[*render, "--samples", str(count)] for render in renders for count in (1, samples)])
        return [full.seconds - single.seconds for single, full in zip(costs[::2], costs[1::2])]


def script(name: str, *arguments: str | Path) -> Command:
    return [sys.executable, Path(__file__).with_name(name), *arguments]


def run(command: Command) -> str:
    """What `command` prints, when it finds nothing of the product's in the cache."""
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(command, env=os.environ | {"SHARDLIGHT_CACHE": cache}, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{done.stderr}\nerror: status {done.returncode} from {' '.join(map(str, command))}")
    return done.stdout


def measure(command: Command) -> Cost:
    seconds, peak_kib = run(script("stopwatch.py", *command)).split()
    return Cost(float(seconds), int(peak_kib) / 1024)
