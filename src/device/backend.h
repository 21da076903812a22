/* What stands behind device.h and queue.h: the calls that OpenCL and the built-in device each provide. */
#pragma once

#include "device/queue.h"

/* A back end's own queue begins with this. */
struct bb_queue {
    const bb_device *device;
    size_t sizes[BB_BUFFER_TOTAL];
    bb_status failure;
    bool unfinished; /* whether there has been work since the last wait */
    bool profile;
    double seconds[BB_KERNEL_TOTAL], work[BB_KERNEL_TOTAL];
    int waits;
};

/* The calls on a queue that return nothing set its `failure`. Only unmap, finish and close are made after one. */
struct bb_backend {
    bb_status (*prepare)(bb_device *device);
    void (*release)(bb_device *device); /* also after `prepare` has failed */
    bb_status (*check_process)(void);   /* whether what was opened can be used in this process */

    size_t queue_bytes;
    bb_status (*open)(bb_queue *queue);
    void (*close)(bb_queue *queue); /* also after `open` has failed */
    void (*allocate)(bb_queue *queue, bb_buffer buffer, size_t size);
    void (*write)(bb_queue *queue, bb_buffer buffer, const void *data, size_t size);
    void (*read)(bb_queue *queue, bb_buffer buffer, size_t offset, void *data, size_t size);
    void (*borrow)(bb_queue *queue, const void *data, size_t size);
    void *(*map)(bb_queue *queue, bb_buffer buffer, size_t size);
    void (*unmap)(bb_queue *queue, bb_buffer buffer, void *mapped);
    void (*launch)(bb_queue *queue, bb_kernel kernel, size_t across, size_t down, const bb_argument *arguments,
                   size_t count);
    void (*finish)(bb_queue *queue); /* waits, and gives back what was borrowed */
};

extern const bb_backend bb_opencl_backend, bb_builtin_backend;

const char *bb_kernel_name(bb_kernel kernel);

/* The work-items in one of the kernel's groups. */
size_t bb_group_size(const bb_device *device, bb_kernel kernel);
