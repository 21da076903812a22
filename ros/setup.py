from setuptools import setup

NAME = "blobboards_ros"

setup(
    name=NAME,
    version="0.2.0",
    license="MIT",
    packages=[NAME],
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", ["launch/detector.launch.xml", "launch/robot.launch.xml"]),
        (f"share/{NAME}/config", ["config/detector.yaml"]),
    ],
    entry_points={"console_scripts": [f"detector = {NAME}.detector:main"]},
)
