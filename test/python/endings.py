# Sends numbered events, counts the app's, and leaves in the way that its argument names.
import asyncio
import os
import signal
import sys
import threading
import time

from native_ipc import Helper

how = sys.argv[1]
helper = Helper()
received = []
gate = threading.Event()


def send_ticks():
    for n in range(5000):
        assert helper.send("tick", n)
    assert helper.send("last", bytes(500_000))


@helper.on_invoked("finish")
def finish():
    send_ticks()
    if how == "close":
        helper.close()
    elif how == "sys.exit":
        sys.exit(0)
    else:
        os._exit(0)
    return "finished"


@helper.on_invoked("exitLater")
async def exit_later():
    asyncio.get_running_loop().call_soon(sys.exit, 6)
    await asyncio.sleep(600)


@helper.on_invoked("wait")
def wait(_, call):
    helper.send("waiting")
    call.sleep(600)


@helper.on_received("count")
def count(n):
    time.sleep(0.0002)
    received.append(n)
    helper.send("counted", n)


@helper.on_received("bulk")
def bulk(data):
    gate.wait()
    received.append(len(received))


if how == "never run":
    send_ticks()
    # At its exit, this child must neither close the connection nor wait for threads that it does not have.
    if os.fork() != 0:
        helper.send("forked", os.wait()[1])
    sys.exit(0)
if how == "load first":
    helper.send("loading", helper.invoke("settings"))
    helper.on_invoked("late", lambda: len(received))
if how == "gated":
    signal.signal(signal.SIGUSR1, lambda *_: gate.set())

code = helper.run()
print(f"received {len(received)}, in order: {received == list(range(len(received)))}", file=sys.stderr)
sys.exit(code)
