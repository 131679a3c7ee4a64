# The Python twin of conformance.cpp.
import argparse
import array
import itertools
import math
import os
import sys
import threading
import time
from contextlib import contextmanager
from datetime import datetime, timezone

from native_ipc import UNDEFINED, BigInt, Encryption, Error, Helper, Tagged


def scramble(key):
    table = bytes(byte ^ key for byte in range(256))

    def checksum(plain):
        return bytes([key, sum(plain) % 256])

    def decrypt(body):
        plain = body[:-2].translate(table)
        if checksum(plain) != body[-2:]:
            raise ValueError("bad checksum")
        return plain

    def encrypt(plain):
        return plain.translate(table) + checksum(plain)

    return Encryption(encrypt, decrypt, lambda: print("compromised", file=sys.stderr))


parser = argparse.ArgumentParser()
parser.add_argument("--encrypt", type=int)
flags = parser.parse_args()

helper = Helper(encryption=flags.encrypt and scramble(flags.encrypt))
stats = {"produced": 0, "cleanups": 0, "running": 0}
stats_lock = threading.Lock()


def tally(**changes):
    with stats_lock:
        for key, change in changes.items():
            stats[key] += change


@contextmanager
def running(cleanups=0):
    tally(running=1)
    try:
        yield
    finally:
        tally(running=-1, cleanups=cleanups)


helper.on_invoked("echo", lambda input: input)
helper.on_invoked("add", lambda input: input["a"] + input["b"])
helper.on_invoked("pid", os.getpid)
helper.on_invoked("stats", lambda: dict(stats))
helper.on_invoked("exit", lambda input: os._exit((input or {}).get("code", 0)))
helper.on_invoked("wrap", lambda input: {"wrapped": input})
helper.on_invoked("text", lambda size: "x" * size)
helper.on_invoked("sum", lambda input: sum(input["deep"][0]["bytes"]))
helper.on_received("note", lambda payload: helper.send("noted", payload))


@helper.on_invoked("fail")
def fail(input):
    raise Error(input["code"], input.get("message", ""), input.get("data", UNDEFINED))


@helper.on_invoked("sleep")
def sleep(input, call):
    tag = input.get("tag", UNDEFINED)
    with running():
        helper.send("started", tag)
        if not call.sleep(input["ms"] / 1000):
            helper.send("cancelled", tag)
    return tag


@helper.on_invoked("block")
def block(input):
    with running():
        time.sleep(input["ms"] / 1000)
    return UNDEFINED


@helper.on_invoked("ask")
def ask(input, call):
    timeout = input["timeoutMs"] / 1000 if "timeoutMs" in input else None
    return call.invoke(input["name"], input.get("input", UNDEFINED), timeout=timeout)


@helper.on_invoked("emit")
def emit(input):
    for _ in range(input.get("count", 1)):
        helper.send(input["name"], input.get("value", UNDEFINED))
    return UNDEFINED


@helper.on_stream("count")
def count(input):
    input = input or {}
    with running(cleanups=1):
        for n in itertools.islice(itertools.count(), input.get("to")):
            if n == input.get("failAt"):
                raise Error("MID_STREAM", f"Failed at {n}")
            tally(produced=1)
            yield {"n": n, "pad": "x" * input.get("size", 0)}


@helper.on_invoked("collect")
def collect(input, call):
    items = []
    for item in call.stream(input["name"], input.get("input", UNDEFINED)):
        items.append(item)
        if len(items) == input.get("limit") or not call.sleep(input.get("pauseMs", 0) / 1000):
            break
    return items


@helper.on_invoked("nest")
def nest(depth):
    value = 0
    for _ in range(depth):
        value = [value]
    return value


@helper.on_invoked("make")
def make():
    return {
        "date": datetime(2020, 2, 29, 12, 34, 56, 789000, timezone.utc),
        "small": BigInt(5),
        "min": -(2**63),
        "max": 2**64 - 1,
        "double": 9007199254740994.0,
        "odd": (math.nan, math.inf, -math.inf, -0.0),
        "set": Tagged("set", [BigInt(1), "two"]),
        "a.b": {"bytes": b"\1\2\3", "floats": array.array("f", [1.5, -2])},
    }


@helper.on_invoked("throwOdd")
def throw_odd():
    raise BaseException()


@helper.on_invoked("throwPlain")
def throw_plain():
    raise ValueError("plain failure")


sys.exit(helper.run())
