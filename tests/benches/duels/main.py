"""Times whole commands against each other and against the peers, and prints Markdown tables.

    ../shared/peers/run --python tests/benches/duels/main.py --product target/release/shardlight [NAME...]
"""

import argparse
import tempfile
from pathlib import Path

import knights
import shard
import start
import threads
from arena import Arena

DUELS = {"threads": threads.duel, "start": start.duel, "knights": knights.duel, "shard": shard.duel}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(DUELS)} (default: all)")
    parser.add_argument("--product", type=Path, required=True, help="the shardlight command")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the scenes and pictures here")
    parser.add_argument("--rounds", type=int, default=3, help="the turns that each contestant gets (default: 3)")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of samples and knights, for a trial")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in DUELS]:
        parser.error(f"no duel is called {unknown[0]}: choose from {', '.join(DUELS)}")
    if options.rounds < 1 or options.scale <= 0:
        parser.error("--rounds and --scale must be above 0")
    if not options.product.is_file():
        parser.error(f"{options.product} is not a file: build it with `cargo build --release`")

    with tempfile.TemporaryDirectory() as temporary:
        for name in options.names or DUELS:
            folder = (options.keep or Path(temporary)).resolve() / name
            folder.mkdir(parents=True, exist_ok=True)
            print(f"\n## {name}\n")
            DUELS[name](Arena(options.product.resolve(), folder, options.rounds, options.scale))


if __name__ == "__main__":
    main()
