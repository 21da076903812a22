import re
import subprocess

import numpy as np
import pytest
from PIL import Image


def test_a_recording_holds_the_image_the_boards_and_their_errors(cli, detections):
    Image.fromarray(np.zeros((480, 640), np.uint8)).save("empty.png")
    assert cli("detect photo.png empty.png -b boards -c camera.yaml --rerun seen.rrd")[0] == 0
    subprocess.run(["rerun", "rrd", "verify", "seen.rrd"], check=True)
    text = subprocess.run(
        ["rerun", "rrd", "print", "-vvv", "seen.rrd"], capture_output=True, text=True, check=True
    ).stdout
    assert all(word in text for word in ("EncodedImage", "Pinhole", "Boxes3D", "Ellipsoids3D", "b2"))
    numbers = np.array(re.findall(r"-?0\.\d+", text), float)
    assert np.abs(numbers - detections[0].t[2] / 1000).min() == pytest.approx(0, abs=1e-5)
