"""What the tests of live sources share: a server on loopback, and the command as a process of its own."""

import io
import json
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image

PATIENCE = 60  # seconds; only a fault waits so long


class MjpegCamera:
    """Serves its pictures in turn, at 20 a second."""

    def __init__(self, images):
        self.pictures, self.port, self.flowing = [], 0, threading.Event()
        for image in images:
            Image.fromarray(image).save(stream := io.BytesIO(), "JPEG", quality=92)
            self.pictures.append(stream.getvalue())
        self.flowing.set()
        self.start()

    def start(self):
        camera, self.stopped = self, threading.Event()
        stopped = self.stopped

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                with suppress(OSError):
                    for count in range(10**6):
                        if stopped.wait(0.05):
                            break
                        if camera.flowing.is_set():
                            data = camera.pictures[count % len(camera.pictures)]
                            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(data)}\r\n\r\n"
                            self.wfile.write(head.encode() + data + b"\r\n")

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self.port = self.server.server_port
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def stop(self):
        self.stopped.set()
        self.server.shutdown()
        self.server.server_close()


class Command:
    def __init__(self, process):
        self.process, self.lines, self.all = process, queue.Queue(), []
        self.readers = [threading.Thread(target=self.read, args=[each]) for each in (process.stdout, process.stderr)]
        for reader in self.readers:
            reader.start()

    def read(self, stream):
        for line in stream:
            self.all.append(line)
            self.lines.put(line)

    def until(self, words):
        """The next line that has them."""
        end = time.monotonic() + PATIENCE
        with suppress(queue.Empty):
            while words not in (line := self.lines.get(timeout=max(end - time.monotonic(), 0))):
                pass
            return line
        raise AssertionError(f"no {words!r} in {self.all[-5:]}")

    def record(self):
        return json.loads(self.until('"detections"'))

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE)


@contextmanager
def running(*arguments):
    line = [sys.executable, "-m", "blobboards", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        command = Command(process)
        try:
            yield command
        finally:
            process.kill()
            for reader in command.readers:
                reader.join()


def check_recovery(command, expected, stall, resume, stop, start):
    """Through a stall and a restart, and then Ctrl-C."""
    before = time.time()
    for interrupt, mend in ((stall, resume), (stop, start)):
        record = command.record()
        assert max(abs(a - b) for a, b in zip(record["detections"][0]["t"], expected)) < 1
        assert before - 2 < record["time"] <= time.time()
        interrupt()
        command.until("reconnecting")
        mend()
        before = time.time()
        command.until("is back")
    assert command.record()["frame"] > record["frame"]
    assert command.interrupt() == 0
    assert not any("hunter" in line or "Traceback" in line for line in command.all)
