"""Reads a layered EXR with the reference library, checks its Cryptomatte ids, and prints what it holds."""

import json
import sys

import mmh3
import numpy
import OpenEXR


def crypto_id(name):
    bits = mmh3.hash(name.encode(), signed=False)
    return bits ^ (1 << 23) if (bits >> 23) & 255 in (0, 255) else bits


file = OpenEXR.File(sys.argv[1], separate_channels=True)
header, channels = file.header(), {name: own.pixels for name, own in file.channels().items()}
layers = json.loads(header["shardlight/lights"])["groups"]
errors = [abs(sum(channels[f"{layer}.{own}"] for layer in layers) - channels[own]).max() for own in "RGB"]

names = {}
for key in sorted((key for key in header if key.startswith("cryptomatte/") and key.endswith("/name")), key=header.get):
    layer = header[key]
    prefix = f"cryptomatte/{crypto_id(layer):08x}"[:-1]
    assert (header[prefix + "/hash"], header[prefix + "/conversion"]) == ("MurmurHash3_32", "uint32_to_float32")
    manifest = json.loads(header[prefix + "/manifest"])
    assert all(int(stored, 16) == crypto_id(name) for name, stored in manifest.items())
    seen = {int(bits) for rank in "RB" for bits in channels[f"{layer}00.{rank}"].view(numpy.uint32).flat}
    assert seen - {0} == {crypto_id(name) for name in manifest}
    names[layer] = sorted(manifest)

window = [int(own) for corner in header["dataWindow"] for own in corner]
print(json.dumps({"channels": len(channels), "window": window, "sum_error": float(max(errors)), "names": names}))
