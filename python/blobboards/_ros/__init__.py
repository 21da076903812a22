"""To and from ROS's messages, for the bags and for the node. It takes rosbags' objects and rclpy's alike."""

from .cameras import CameraInfos, is_rectified
from .images import picture_of
from .poses import PoseMessages, nanoseconds_of
from .stereo import camera_in_frame

__all__ = ["CameraInfos", "PoseMessages", "camera_in_frame", "is_rectified", "nanoseconds_of", "picture_of"]
