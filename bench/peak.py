"""What a device can do at best, measured with two trivial kernels through PyOpenCL."""

from __future__ import annotations

import numpy as np
import pyopencl as cl

import blobboards as bb

_ROUNDS, _CHAINS, _BYTES = 2048, 8, 128 << 20
_SOURCE = f"""
kernel void arithmetic(global float16 *out, float factor) {{
    float16 chains[{_CHAINS}], sum = 0.0f;
    for (int k = 0; k < {_CHAINS}; k++)
        chains[k] = (float16)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15) + (float)(get_global_id(0) + k);
    for (int round = 0; round < {_ROUNDS}; round++)
        _Pragma("unroll") for (int k = 0; k < {_CHAINS}; k++)
            chains[k] = chains[k] * factor + 0.5f;
    for (int k = 0; k < {_CHAINS}; k++)
        sum += chains[k];
    out[get_global_id(0)] = sum;
}}
kernel void copy(global float4 *to, global const float4 *from) {{ to[get_global_id(0)] = from[get_global_id(0)]; }}
"""


def measure(device: bb.Device) -> tuple[float, float]:
    """GFLOP/s and GB/s. PoCL measures the processor for the built-in device."""
    if device.platform == "blobboards":
        device = next(each for each in bb.devices() if "Portable" in each.platform)
    listed = (
        each
        for platform in cl.get_platforms()
        if platform.name.startswith(device.platform)
        for each in platform.get_devices()
    )
    context = cl.Context([next(each for each in listed if each.name.startswith(device.name))])
    queue, program = (
        cl.CommandQueue(context, properties=cl.command_queue_properties.PROFILING_ENABLE),
        cl.Program(context, _SOURCE).build(),
    )
    first, second = (cl.Buffer(context, cl.mem_flags.READ_WRITE, _BYTES) for _ in range(2))

    def seconds(kernel: cl.Kernel, items: int, group: tuple[int] | None, *arguments: object) -> float:
        events = [kernel(queue, (items,), group, *arguments) for _ in range(5)]
        queue.finish()
        return 1e-9 * min(event.profile.end - event.profile.start for event in events)

    items, copy = 1 << (18 if device.is_gpu else 14), program.copy
    flops = (
        2
        * 16
        * _CHAINS
        * _ROUNDS
        * items
        / seconds(program.arithmetic, items, (64 if device.is_gpu else 1,), first, np.float32(0.999))
    )
    seconds(copy, _BYTES // 16, None, first, second)  # so that both are backed by memory
    return flops / 1e9, 2 * _BYTES / seconds(copy, _BYTES // 16, None, second, first) / 1e9
