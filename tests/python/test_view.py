"""The page's server. tests/page drives the page itself in a browser."""

import http.client
import json
import time
from pathlib import Path
from urllib.parse import urlsplit

from viewing import viewing

import blobboards as bb


def ask(address, path="", method="GET", **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=30)
    connection.request(method, parts.path + path, headers=headers)
    answer = connection.getresponse()
    return answer.status, answer.read()


def state_once(address, is_ready):
    for _ in range(600):
        if is_ready(state := json.loads(ask(address, "state")[1])):
            return state
        time.sleep(0.05)
    raise AssertionError(state)


def test_it_shows_steps_and_maps_for_this_machine_alone(cli):
    with viewing("photo.png -b boards -c camera.yaml") as address:
        assert address.startswith("http://127.0.0.1:") and b"page.js" in ask(address)[1]
        assert ask(address, "state", Host="example.org")[0] == ask(address, "pause", "POST", Origin="null")[0] == 403
        assert ask(address, "../session.py")[0] == ask(address, "camera.yaml")[0] == 404
        frame = state_once(address, lambda state: "frame" in state)["frame"]
        assert [board["name"] for board in frame["boards"]] == ["b0", "b1", "b2"] and frame["boards"][0]["mm"] < 1
        ask(address, "pause", "POST"), ask(address, "map", "POST")
        number = state_once(address, lambda state: state["paused"])["number"]
        ask(address, "step", "POST")
        assert state_once(address, lambda state: "boards" in state["map"])["number"] == number + 1
        Path("got.rig.json").write_bytes(ask(address, "map.rig.json")[1])
        assert list(bb.Rig.load("got.rig.json").members) == ["b0", "b1", "b2"]


def test_a_host_needs_the_token(cli):
    with viewing("photo.png --id 3 --host 127.0.0.1") as address:
        assert len(urlsplit(address).path) > 20 and ask(address.rsplit("/", 2)[0] + "/", "state")[0] == 403
        assert "unknown" in state_once(address, lambda state: state["hints"])["hints"][0]


def test_a_source_that_cannot_be_read_ends_it(cli):
    code, _, messages = cli("view absent.png --id 3 --no-open")
    assert code == 1 and "absent.png" in messages
