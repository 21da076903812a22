"""The lens model that a file names."""

from __future__ import annotations

import re
from typing import Any

from ..._binding.errors import FormatError
from .fields import Fields, any_numbers, plain

# A file may name several, as Kalibr's name a projection and a distortion. The first here decides.
_NAMES = {
    "double_sphere": "ds|doublesphere",
    "extended_unified": "eucm|extendedunified",
    "unified": "omni(dir|directional|radtan)?|mei|unified|ucm",
    "fisheye": r"(pinhole)?equi(distant)?4?|fisheye4?|kannalabrandt\d?|kb[48]",
    "opencv": (
        r"(full)?opencv\d*|standard|plumbbob|rational(polynomial)?|(pinhole)?radtan\d?|radialtangential|(simple)?radial"
        r"|(inverse|modified)?brown(conrady)?|(simple)?pinhole(full)?|perspective|frame|rectified|none"
    ),
}
_UNSUPPORTED = re.compile(
    r"^(pinhole)?fov$|scaramuzza|ocam$|cahv|splined|equirect|spherical|cylindrical|division|poly[35]|ptlens|ftheta"
    r"|prismfisheye|fisheye62|stereographic|latlon|lonlat"
)
_PREFIX = re.compile("^(lensmodel|(rs2)?distortion|cv2?|opencv(?=[a-z]))")
_KEY = re.compile(r".*model(type|name)?|(camera|lens|distortion|projection)?type|projection")
_STRICT_KEYS = ("distortionmodel", "cameramodel", "model")  # elsewhere an unknown word may be a product's name
HOW_TO_CHOOSE = "say which with model= or --camera-model, or add distortion_model to the file"
_FISHEYE_FLAGS = ("fisheyemodel", "fisheye", "isfisheye", "usefisheye")
# Models that are given by number: the key, another that shows whose file it is, and the names in their order.
_CODES = (
    ("cameratype", "distortioncoeff", ("perspective", "fisheye", "equirectangular", "division")),  # DepthAI's
    ("model", "ppx", ("none", "modifiedbrown", "inversebrown", "ftheta", "brown", "kb4")),  # RealSense's
)


def _spelt(fields: Fields, key: str, value: Any) -> Any:
    """The name that a number stands for."""
    if len(code := any_numbers(value)) != 1:
        return value
    for numbered, sign, names in _CODES:
        if key == numbered and sign in fields.own and code[0] in range(len(names)):
            return names[int(code[0])]
    if code[0] and re.search("camera|lens|dist|proj", key) and not isinstance(value, bool):
        doubt = f"{key} is {value}, which names no lens model that we know. If it is not a pinhole, {HOW_TO_CHOOSE}"
        fields.doubts.append(doubt)
    return value


def _model_of(key: str, value: str, strict: bool) -> str | None:
    word = _PREFIX.sub("", plain(value))
    model = next((model for model, names in _NAMES.items() if re.fullmatch(names, word)), None)
    if word and not model and (strict or _UNSUPPORTED.search(word)):
        raise FormatError(
            f"the lens model {value.strip()} (under {key}) is not supported; these are: {', '.join(_NAMES)}. If it is "
            "one of them, say which with model= or --camera-model"
        )
    return model


def named_model(fields: Fields) -> str | None:
    """By the nearest mapping that names any."""
    for scope in fields.nearby():
        named = {"fisheye" for key in _FISHEYE_FLAGS if plain(scope.get(key)) in ("1", "true")}
        for key, value in scope.items():
            if (
                _KEY.fullmatch(key)
                and key not in _FISHEYE_FLAGS
                and isinstance(value := _spelt(fields, key, value), str)
            ):
                strict = key == "distortionmodel" or (scope is fields.own and key in _STRICT_KEYS)
                named |= {model} if (model := _model_of(key, value, strict)) else set()
        if len(named - {"opencv"}) > 1:
            raise FormatError(f"the lens models {' and '.join(sorted(named - {'opencv'}))} cannot be combined")
        if named:
            return next(model for model in _NAMES if model in named)
    return None
