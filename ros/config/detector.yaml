/**:
  ros__parameters:
    image_transport: raw          # or compressed
    qos: sensor_data              # or reliable, which loses no large image on the way
    camera_info_qos: sensor_data  # or reliable, or latched
    publish_tf: true
    ambiguous_in_tf: false
    # ids: "0-11,2500"            # default: 0-999
    # profile: disc
    # print_tolerance: 0.002      # a share; 0.0 for exact prints
    # map_frame: map
    # base_frame: base_link       # whose pose in the map is published; default: the image's frame
    # map_in_tf: true
    # odom_frame: odom            # which then hangs from the map
    # rpy_covariance: true        # of roll, pitch and yaw, as robot_localization takes it
    # floor: [5.0, 0.5]           # mm and degrees, to which base_frame stands level on z = 0
    # heading_deviation: 1.0      # degrees; takes the heading from the topic imu
    # heading_offset: 0.0         # degrees from the map's x to the IMU's zero, anticlockwise
    # tolerance: [6.0, 0.5]       # mm and degrees, of the layouts
    # preset: fast                # gives up faint or mostly hidden boards, and some precision
    # smallest: 56                # pixels
    # rigs: [/path/cart.rig.json]
    # rectified: true             # default: whether the image topic's name has the word rect in it
    # readout: 0.02               # seconds; 0.0 for a global shutter
    # deadline: 0.03              # seconds
    # device: gpu
    # weights: /path/mine.bbw
