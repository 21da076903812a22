<launch>
  <arg name="boards" description="a folder of board files, one of them, or a gallery"/>
  <arg name="image" default="image_raw"/>
  <arg name="camera_info" default="camera_info"/>
  <arg name="parameters" default="$(find-pkg-share blobboards_ros)/config/detector.yaml"/>

  <node pkg="blobboards_ros" exec="detector" name="blobboards" output="screen">
    <param from="$(var parameters)"/>
    <param name="boards" value="$(var boards)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>
</launch>
