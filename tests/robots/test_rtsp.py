"""An H.264 stream through MediaMTX, on loopback."""

import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress

import av
from streams import check_recovery, running

SETTINGS = """
rtspAddress: 127.0.0.1:{port}
rtspTransports: [tcp]
rtmp: false
hls: false
webrtc: false
srt: false
logLevel: error
authInternalUsers:
- user: admin
  pass: hunter2
  permissions: [{{action: publish}}, {{action: read}}]
paths:
  all_others:
"""


def publish(url, image, ending):
    while not ending.wait(0.2):
        with (
            suppress(av.FFmpegError, OSError),
            av.open(url, "w", "rtsp", {"rtsp_transport": "tcp", "timeout": "3000000"}) as out,
        ):
            stream = out.add_stream(
                "libx264", 15, {"tune": "zerolatency", "g": "8", "crf": "18"}, width=640, height=480
            )
            while not ending.wait(1 / 15):
                out.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))


def test_a_stall_a_restart_and_ctrl_c(cli, tmp_path, scene, detections):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (tmp_path / "server.yml").write_text(SETTINGS.format(port=port))
    url, servers, ending = f"rtsp://admin:hunter2@127.0.0.1:{port}/camera", [], threading.Event()

    def start():
        servers.append(subprocess.Popen(["mediamtx", "server.yml"]))

    def stop():
        servers[-1].kill()
        servers[-1].wait()

    start()
    publisher = threading.Thread(target=publish, args=[url, scene[0], ending])
    publisher.start()
    try:
        time.sleep(3)
        code, _, message = cli("detect -b boards --", url.replace("hunter2", "hunter3"))
        assert code == 1 and "401" in message and "hunter" not in message
        with running("detect", url, "-b", "boards", "-c", "camera.yaml", "--format", "jsonl") as command:
            stall, resume = (
                lambda kind=kind: servers[-1].send_signal(kind) for kind in (signal.SIGSTOP, signal.SIGCONT)
            )
            check_recovery(command, detections[0].t, stall, resume, stop, start)
    finally:
        ending.set()
        stop()
        publisher.join()
