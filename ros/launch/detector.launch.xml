<launch>
  <arg name="size" default="" description="the standard boards' side in mm"/>
  <arg name="boards" default="" description="a folder of custom boards' files, one of them, or a gallery"/>
  <arg name="map" default="" description="a rig file of the boards that are fixed in the room"/>
  <arg name="image" default="image_raw"/>
  <arg name="camera_info" default="camera_info"/>
  <arg name="parameters" default="$(find-pkg-share blobboards_ros)/config/detector.yaml"/>

  <node pkg="blobboards_ros" exec="detector" name="blobboards" output="screen">
    <param from="$(var parameters)"/>
    <param name="size" value="$(var size)" type="str"/>
    <param name="boards" value="$(var boards)" type="str"/>
    <param name="map" value="$(var map)" type="str"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>
</launch>
