"""The devices that run the kernels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from . import arguments
from .native import check, ffi, lib, tell_of_failed_devices, text

_KERNELS = {"auto": lib.BB_KERNELS_AUTO, "cpu": lib.BB_KERNELS_CPU, "gpu": lib.BB_KERNELS_GPU}
_MOST_DEVICES = 33

DeviceChoice = int | str | None


@dataclass(frozen=True)
class Device:
    """The built-in device, or an OpenCL device as its driver describes it."""

    name: str
    platform: str
    driver: str
    is_gpu: bool


def device_of(info: Any) -> Device:
    return Device(text(info.name), text(info.platform), text(info.driver), bool(info.is_gpu))


def devices() -> list[Device]:
    """The machine's devices, most preferred first. An index into this list can be given as `device`."""
    infos, count = ffi.new("bb_device_info[]", _MOST_DEVICES), ffi.new("size_t *")
    check(lib.bb_device_list(infos, _MOST_DEVICES, count))
    tell_of_failed_devices()
    return [device_of(infos[index]) for index in range(min(count[0], _MOST_DEVICES))]


def set_compute(compute: Any, device: DeviceChoice, kernels: str) -> Any:
    """Fills a bb_compute_options, and returns what must be kept alive while it is in use."""
    wish = device if device is None or isinstance(device, str) else str(arguments.integer("device", device))
    compute.device = c_device = arguments.c_text("device", wish)
    compute.kernels = arguments.choice("kernels", kernels, _KERNELS)
    return c_device
