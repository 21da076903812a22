/* Known answers from every kernel. A driver may build the kernels and still compute wrongly. */
#pragma once

#include "device/device.h"

/* As bb_device_open, for a device and shape that give them all. The verdict is kept for each driver and build. */
bb_status bb_open_sound_device(const bb_compute_options *options, const bb_device **device);
