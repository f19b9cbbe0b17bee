"""An HTTP server at loopback that keeps what is posted to it."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextlib.contextmanager
def http_receiver(status, tls=None):
    """It answers with its `status`, and adds the status, headers and body to its `calls`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            answer, body = server.status, self.rfile.read(int(self.headers["Content-Length"]))
            answer = answer(body) if callable(answer) else answer
            server.calls.append((answer, self.headers, body))
            self.send_response(answer)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.calls = status, []
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
