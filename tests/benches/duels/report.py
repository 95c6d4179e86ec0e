"""Prints Markdown tables, and says how far two pictures are apart."""

from pathlib import Path

import numpy as np
import OpenEXR
from numpy.typing import NDArray

BLOCK_PIXELS = 32


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|", flush=True)


def block_sums(picture: Path) -> NDArray[np.float64]:
    layers = OpenEXR.File(str(picture)).channels()
    sums: NDArray[np.float64] = layers["RGBA" if "RGBA" in layers else "RGB"].pixels[..., :3].astype(np.float64)
    for axis in (0, 1):
        sums = np.add.reduceat(sums, range(0, sums.shape[axis], BLOCK_PIXELS), axis)
    return sums


def difference(picture: Path, reference: Path) -> str:
    """The mean difference as a share of the reference's mean, by blocks so that most of the noise cancels."""
    expected = block_sums(reference)
    return f"{np.abs(block_sums(picture) - expected).mean() / expected.mean():.1%}"
