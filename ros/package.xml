<?xml version="1.0"?>
<package format="3">
  <name>blobboards_ros</name>
  <version>0.2.0</version>
  <description>Publishes the poses of BlobBoards that a camera sees. It needs the blobboards Python package.</description>
  <maintainer email="noreply@example.com">The blobboards project</maintainer>
  <license>MIT</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
