"""An HTTP helper that knows nothing of the bridge. /count streams lines until its client leaves."""

import itertools
import os
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    # With chunks, a client can tell a body that was cut off from one that is whole.
    protocol_version = "HTTP/1.1"

    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        try:
            for number in [os.getpid()] if self.path == "/pid" else itertools.count():
                self.write_chunk(b"%d\n" % number)
                time.sleep(0.01)
            self.write_chunk(b"")
        except ConnectionError:
            print("the client left")

    def write_chunk(self, data: bytes) -> None:
        self.wfile.write(b"%x\r\n%s\r\n" % (len(data), data))


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(f"listening on \033[1mhttp://127.0.0.1:{server.server_port}\033[0m")
server.serve_forever()
