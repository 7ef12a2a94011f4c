"""Types one line into the real Claude Code, and prints what it showed and what it sent to a model, as JSON.

    unshare --map-root-user --net python3 claude_code.py CLAUDE HOME LINE [OPTION...]

It has loopback alone, an empty environment and a made-up key. The model is the mock below.
"""

import fcntl
import http.server
import json
import socket
import struct
import subprocess
import sys
import threading

SIOCSIFFLAGS = 0x8914
IFF_UP = 1

requests = []


class Model(http.server.BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        requests.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
        usage = {"input_tokens": 1, "output_tokens": 1}
        events = {
            "message_start": {"message": {"id": "m", "type": "message", "role": "assistant", "content": [], "usage": usage}},
            "content_block_start": {"index": 0, "content_block": {"type": "text", "text": ""}},
            "content_block_delta": {"index": 0, "delta": {"type": "text_delta", "text": "MOCK"}},
            "content_block_stop": {"index": 0},
            "message_delta": {"delta": {"stop_reason": "end_turn"}, "usage": usage},
            "message_stop": {},
        }
        self.send_response(200)
        self.send_header("content-type", "text/event-stream")
        self.end_headers()
        for name, data in events.items():
            self.wfile.write(f"event: {name}\ndata: {json.dumps({'type': name, **data})}\n\n".encode())


def raise_loopback():
    with socket.socket() as control:
        # A new namespace has no route at all.
        with open("/proc/self/net/route") as routes:
            if len(routes.readlines()) > 1:
                sys.exit("run this in a network namespace of its own")
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def texts_sent():
    for message in (message for request in requests for message in request.get("messages", [])):
        content = message["content"]
        yield from [content] if isinstance(content, str) else (block.get("text", "") for block in content)


def main():
    claude, home, line, *options = sys.argv[1:]
    raise_loopback()
    model = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Model)
    threading.Thread(target=model.serve_forever, daemon=True).start()

    environment = {
        "PATH": "/usr/bin:/bin",
        "HOME": home,
        "ANTHROPIC_API_KEY": "made-up",
        "ANTHROPIC_BASE_URL": f"http://127.0.0.1:{model.server_port}",
        "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
        "DISABLE_AUTOUPDATER": "1",
    }
    words = [claude, "-p", line, "--output-format", "stream-json", "--verbose", "--strict-mcp-config", *options]
    # A failure is a result too.
    done = subprocess.run(
        words, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=180, check=False
    )
    events = [json.loads(line) for line in done.stdout.split("\n") if line.startswith("{")]
    shown = [event.get("result", "") for event in events if event["type"] == "result"]
    print(json.dumps({"shown": "\n".join(shown) + done.stderr, "sent": "\n".join(texts_sent())}))


main()
