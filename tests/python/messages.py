"""ROS messages and bags, for the tests."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from scenes import CAMERA

START = 1_700_000_000_123_456_789


def write_bag(name, messages, frame="optical"):
    """Each is a topic, a time in tenths of a second, a type and its fields. It is recorded a second after its stamp."""
    first = name.endswith(".bag")
    store = get_typestore(Stores.ROS1_NOETIC if first else Stores.ROS2_HUMBLE)
    plugin = rosbag2.StoragePlugin.MCAP if "mcap" in name else rosbag2.StoragePlugin.SQLITE3
    connections, types = {}, store.types
    with rosbag1.Writer(name) if first else rosbag2.Writer(name, version=8, storage_plugin=plugin) as writer:
        for topic, tenths, kind, fields in messages:
            kind, time = f"sensor_msgs/msg/{kind}", START + tenths * 10**8
            stamp = types["builtin_interfaces/msg/Time"](*divmod(time, 10**9))
            header = types["std_msgs/msg/Header"](*[0] * first, stamp, frame)
            if "k" in fields:
                fields = {key.upper() if first and len(key) == 1 else key: value for key, value in fields.items()}
                fields["roi"] = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            serialize = store.serialize_ros1 if first else store.serialize_cdr
            writer.write(connections[topic], time + 10**9, serialize(types[kind](header=header, **fields), kind))


def raw(pixels, encoding="mono8", padding=0):
    rows = np.pad(np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding)))
    size = {"height": 480 if encoding.startswith("nv") else len(pixels), "width": pixels.shape[1]}
    return {
        **size,
        "encoding": encoding,
        "is_bigendian": int(pixels.dtype.byteorder == ">"),
        "step": rows.shape[1],
        "data": rows.ravel(),
    }


def info(camera=CAMERA, baseline=0):
    matrices = {
        "d": camera.dist,
        "k": camera.K.ravel(),
        "r": np.eye(3).ravel(),
        "p": (camera.K @ np.c_[np.eye(3), [-baseline, 0, 0]]).ravel(),
    }
    return {
        "width": camera.size[0],
        "height": camera.size[1],
        "distortion_model": "plumb_bob",
        "binning_x": 0,
        "binning_y": 0,
        **matrices,
    }
