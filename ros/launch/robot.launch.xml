<!-- A robot in a map. Its ~/pose suits robot_localization as it is. With no such filter, set map_in_tf. -->
<launch>
  <arg name="map" description="a rig file of the boards that are fixed in the room, with z up"/>
  <arg name="size" default="" description="the standard boards' side in mm"/>
  <arg name="base_frame" default="base_link"/>
  <arg name="odom_frame" default="odom"/>
  <arg name="map_in_tf" default="false" description="publish map to odom"/>
  <arg name="image" default="image_raw"/>
  <arg name="camera_info" default="camera_info"/>
  <arg name="parameters" default="$(find-pkg-share blobboards_ros)/config/detector.yaml"/>

  <node pkg="blobboards_ros" exec="detector" name="blobboards" output="screen">
    <param from="$(var parameters)"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="size" value="$(var size)" type="str"/>
    <param name="base_frame" value="$(var base_frame)" type="str"/>
    <param name="odom_frame" value="$(var odom_frame)" type="str"/>
    <param name="map_in_tf" value="$(var map_in_tf)" type="bool"/>
    <param name="rpy_covariance" value="true" type="bool"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>
</launch>
