"""A small HTTP server on a loopback port, for standing in for someone's API."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

# In place of a status: take the request, and say nothing.
SILENT = "silent"


@contextmanager
def serving(answer):
    """Give its address. `answer(verb, path, fields, headers)` gives a status and a body."""
    closed = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            form = url.query or self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()
            status, body = answer(self.command, url.path, dict(parse_qsl(form)), self.headers)
            if status == SILENT:
                closed.wait()
                return
            with suppress(ConnectionError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        do_POST = do_GET

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        closed.set()
        server.shutdown()
