import json
import sys


def write(**message: object) -> None:
    print(json.dumps({"jsonrpc": "2.0", **message}, allow_nan=False), flush=True)


def greet(params: dict) -> str:
    write(method="greeting", params=params)  # With no id, it is an event.
    return f"Hello, {params['name']}"


methods = {"greet": greet}

# Read bytes: as text, stdin may be in a Windows code page. The loop ends when the app has gone.
for line in sys.stdin.buffer:
    request = json.loads(line)
    if "id" not in request:
        print("event:", request["method"], file=sys.stderr)
    elif request["method"] not in methods:
        write(id=request["id"], error={"code": -32601, "message": f"No method {request['method']}"})
    else:
        try:
            write(id=request["id"], result=methods[request["method"]](request.get("params")))
        except Exception as error:
            write(id=request["id"], error={"code": -32000, "message": repr(error)})
