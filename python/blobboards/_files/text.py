"""Text files as people save them."""

import codecs
import re


def decoded(data: bytes) -> str:
    """Any Unicode form, with or without a mark, or else Windows' western code page. Lines end in a newline alone."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8" if data.decode("utf-8", "ignore").encode() == data else "cp1252"
    text = data.decode(encoding, "replace").replace("\ufeff", "").rstrip("\x1a")
    text = re.sub("[\xa0\u202f]", " ", text).replace("\u2212", "-")
    return "\n".join(re.sub("[\x7f-\x9f\u2028\u2029]", "?", text).splitlines())
