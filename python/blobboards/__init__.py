from ._board import Board
from ._camera import Camera
from ._detection import Detection, Pose
from ._detector import Detector, Tracker, detect
from ._errors import *
from ._features import Features
from ._gallery import Gallery
