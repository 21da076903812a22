"""Galleries and rigs from what users type, on the command line and in the ROS node's parameters."""
