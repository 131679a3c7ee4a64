import array
import collections
import dataclasses
import enum
import tracemalloc
from datetime import datetime, timedelta, timezone

import numpy
from native_ipc import UNDEFINED, BigInt, Binary, Error, Helper, Map, Tagged

helper = Helper()


class Colour(str, enum.Enum):
    RED = "red"


@dataclasses.dataclass
class Point:
    x: int
    tags: frozenset


def graph():
    shared, nodes = [1], [{"n": n} for n in range(300)]
    # Followed from one to the next, they would nest past the limit.
    for n, node in enumerate(nodes):
        node.update(previous=nodes[n - 1], next=nodes[(n + 1) % 300])
    return {"a.b": shared, "constructor": Map({1: shared}), "nodes": nodes}


VALUES = {
    "python": lambda: {
        Colour.RED: Colour.RED,
        "point": Point(1, frozenset([2])),
        "counter": collections.Counter("aab"),
        "map": Map({1: "one", (2, 3): UNDEFINED}),
        "edges": [2**53 - 1, 2**53, -(10**30), BigInt(0), 5.0, 1e22],
        "when": datetime(2020, 1, 1, 2, 0, 0, 999, timezone(timedelta(hours=2))),
        "file": b"caf\xe9".decode(errors="surrogateescape"),
        "url": Tagged("URL", "https://example.com/"),
        "buffer": Binary(b"\1\2"),
        "bytes": bytearray(b"\3"),
        "longs": array.array("q", [-1]),
    },
    "numpy": lambda: {
        "image": numpy.arange(6, dtype="uint8").reshape(2, 3),
        "turned": numpy.arange(6, dtype="float32").reshape(2, 3).T,
        "default": numpy.array([1, -2], dtype="int64"),
        "bigEndian": numpy.array([1, 258], dtype=">u2"),
        "empty": numpy.zeros((0, 3)),
        "mask": numpy.array([True, False]),
        "scalars": [numpy.float32(1.5), numpy.float64("nan"), numpy.int64(7), numpy.bool_(True), numpy.float16(2)],
    },
    "graph": graph,
    "intKey": lambda: {"rows": [{1: "a"}]},
    "naive": lambda: {"at": datetime(2020, 1, 1)},
    "instance": lambda: [0, [object()]],
    "objects": lambda: {"column": numpy.array([{}, None])},
    "times": lambda: {"column": numpy.array(["2020"], dtype="datetime64[s]")},
    "halfAnItem": lambda: {"data": Binary(b"\1\2\3", "Uint16Array")},
}

helper.on_invoked("make", lambda name: VALUES[name]())
helper.on_invoked("echo", lambda input: input)
helper.on_invoked("show", lambda input: repr(input))
helper.on_invoked("double", lambda samples: numpy.asarray(samples) * 2)
helper.on_invoked("limit", lambda input: input.get("limit", 10))
helper.on_invoked("trace", lambda: tracemalloc.start())


@helper.on_invoked("peak")
def peak():
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    return size


@helper.on_invoked("badData")
def bad_data():
    raise Error("NOT_FOUND", "Nothing there", {"where": object()})


raise SystemExit(helper.run())
