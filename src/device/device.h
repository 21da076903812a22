/* A device with our kernels built for it. It is opened once, and kept until it fails or the process ends. */
#pragma once

#include <stdatomic.h>

#include "device/opencl/loader.h"

typedef struct bb_backend bb_backend;

/* One work-group of a kernel. Each argument points to its value. */
typedef void (*bb_kernel_entry)(const void *const *arguments);

typedef struct bb_device {
    bb_device_info info;
    const bb_backend *backend;
    size_t max_buffer_bytes;
    bool cpu_shape;
    bool preferred; /* to the built-in device, as a real GPU is */
    atomic_bool has_served;
    _Atomic uint64_t raced; /* the key of the built-in device that it was timed against, */
    atomic_bool is_faster;  /* and how that went */
    atomic_int references;
    struct bb_device *next_open;

    const bb_kernel_entry *entries; /* the built-in device's */
    cl_device_id id;                /* an OpenCL device's */
    cl_context context;
    cl_program program;
} bb_device;

/* Whether a device computes rightly. */
typedef bb_status (*bb_device_check)(const bb_device *device);

/* The open device for one that was listed, with a reference. One that is new must first pass the check. */
bb_status bb_device_open(const bb_device *listed, bb_device_check check, const bb_device **device);

/* Makes the next opening start afresh: after a GPU's reset, its context may be gone. */
void bb_device_retire(const bb_device *device);

const bb_device *bb_device_retain(const bb_device *device);
void bb_device_release(const bb_device *device);

uint64_t bb_hash_device_info(uint64_t hash, const bb_device_info *info);

/* Tells apart drivers, devices, shapes and releases. */
uint64_t bb_device_key(const bb_device *device);

/* Bracket every listing of OpenCL's devices. */
void bb_enter_drivers(void);
void bb_leave_drivers(void);
