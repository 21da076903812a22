"""A reader for each tool whose files can be recognised. It gives the cameras in a mapping that is its own."""

from . import basalt, colmap, depthai, kalibr, kitti, matlab, metashape, mrcal, orb_slam, ros, vgio, zed

# Those of the second kind have a key for each number, and are counted after a file's other cameras.
WITH_MATRICES = (vgio, depthai, matlab, colmap, mrcal, kalibr, kitti, ros)
WITH_SCALARS = (metashape, zed, basalt, orb_slam)
