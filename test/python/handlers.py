import asyncio
import ctypes
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time

from native_ipc import Error, Helper

helper = Helper(max_threads=1 if "single" in sys.argv else 256)
database = sqlite3.connect(":memory:")
notes = []

helper.on_invoked("add", lambda input: input["a"] + input["b"])
helper.on_invoked("notes", lambda: notes[:])
helper.on_invoked("ask", lambda n, call: call.invoke("double", n))
helper.on_invoked("query", lambda: database.execute("select 1").fetchone())
helper.on_invoked("scaled", lambda n, factor=2: n * factor)
helper.on_invoked("orSeven", lambda n=7: n)
helper.on_invoked("wrapped", lambda n: asyncio.sleep(0, n))
helper.on_invoked("divide", lambda: 1 / 0)
helper.on_invoked("exit", lambda code: sys.exit(code))
helper.on_stream("range", lambda to: range(to))
helper.on_stream("notAStream", lambda: {"a": 1})
helper.on_received("broken", lambda: {}["key"])
helper.on_received("askAndNote", lambda n: notes.append(helper.invoke("double", n)))
helper.on_received("sleep", lambda seconds: time.sleep(seconds))


@helper.on_received("note")
def note(n):
    time.sleep(0.001)
    notes.append(n)


@helper.on_received("noteAsync")
async def note_async(n):
    await asyncio.sleep(0.001)
    notes.append(n)


@helper.on_invoked("askAsync")
async def ask_async(n, call):
    return await call.invoke_async("double", n)


@helper.on_invoked("askBlocking")
async def ask_blocking(n):
    return helper.invoke("double", n)


@helper.on_invoked("wait")
async def wait():
    try:
        await helper.invoke_async("never", timeout=0)
    finally:
        helper.send("cleaned", "wait")


@helper.on_stream("countAsync")
async def count_async():
    try:
        while True:
            notes.append(len(notes))
            yield notes[-1]
    finally:
        helper.send("cleaned", "countAsync")


@helper.on_stream("relay")
async def relay(to, call):
    async for item in call.stream_async("numbers", to):
        yield item


@helper.on_stream("reuse")
def reuse():
    buffer = bytearray(200_000)
    for n in range(20):
        buffer.append(n)
        yield buffer


@helper.on_invoked("isOnMainLoop")
async def is_on_main_loop():
    return threading.current_thread() is threading.main_thread()


@helper.on_invoked("runOutOfThreads")
def run_out_of_threads():
    # No system can give a stack of this size.
    threading.stack_size(1 << 50)


@helper.on_invoked("caused")
def caused():
    raise Error("OFFLINE", "No database") from ConnectionRefusedError("port 5432")


@helper.on_invoked("hold")
def hold_the_interpreter(seconds):
    # A function of a PyDLL runs with the interpreter lock held.
    ctypes.PyDLL(None).sleep(seconds)


@helper.on_invoked("print")
def chatter():
    print("größe 日本 \udce9")
    os.write(1, b"from a library\n")
    subprocess.run([sys.executable, "-c", "print('from a child')"])
    child = [sys.executable, "-c", "import native_ipc; print('captured')"]
    return [sys.stdin.read(), subprocess.check_output(child, text=True)]


@helper.on_invoked("fork")
def fork():
    pid = os.fork()
    if pid == 0:
        try:
            helper.send("noted")
        except Error as error:
            os._exit(7 if error.code == "UNSUPPORTED" else 1)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


signal.signal(signal.SIGUSR1, lambda *_: helper.close())
sys.exit(asyncio.run(helper.run_async()) if "async" in sys.argv else helper.run())
