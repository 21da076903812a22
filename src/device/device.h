/* A device with our kernels built for it. It is opened once and kept until the process ends. */
#pragma once

#include "device/opencl.h"

typedef struct {
    bb_device_info info;
    cl_device_id id;
    size_t max_buffer_bytes;
    bool cpu_shape;
    cl_context context;
    cl_program program;
} bb_device;

/* The device that `options` asks for, or else the most preferred one that builds and passes the self-test. */
bb_status bb_device_open(const bb_compute_options *options, const bb_device **device);
