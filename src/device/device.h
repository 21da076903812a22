/* A device with our kernels built for it. It is opened once and kept until the process ends. */
#pragma once

#include "device/opencl/loader.h"

typedef struct {
    bb_device_info info;
    cl_device_id id;
    size_t max_buffer_bytes;
    bool cpu_shape;
    cl_context context;
    cl_program program;
} bb_device;

/* Whether a device computes rightly. */
typedef bb_status (*bb_device_check)(const bb_device *device);

/* The device that `options` asks for, or else the most preferred one that builds and passes the check. Unless a shape
 * is asked for, a CPU whose own fails is tried in the GPU's. */
bb_status bb_device_open(const bb_compute_options *options, bb_device_check check, const bb_device **device);

/* Checks such a device even if it is open, and in its own shape alone. */
bb_status bb_device_try(const char *wish, bb_device_check check);

/* Tells apart drivers, devices, shapes and releases. */
uint64_t bb_device_key(const bb_device *device);
