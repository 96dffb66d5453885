"""A web server on the loopback address that takes notices and heartbeats."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


@contextmanager
def receiver():
    """What it has had is in `notices` and `beats`. It answers with `status`, and keeps nothing unless that is 200."""
    seen = SimpleNamespace(notices=[], beats=[], status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.answer(seen.notices, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def do_GET(self):
            self.answer(seen.beats, self.path)

        def answer(self, kept, what):
            if seen.status == 200:
                kept.append(what)
            self.send_response(seen.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        seen.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield seen
        finally:
            server.shutdown()
