"""Spreads a folder of images over a local Dask cluster.

python dask_folder.py GALLERY.bbg CAMERA.yaml FOLDER
"""

import sys
from pathlib import Path

from dask.distributed import Client

import blobboards as bb


def main(gallery_file: str, camera_file: str, folder: str) -> None:
    gallery, camera = bb.Gallery.load(gallery_file), bb.Camera.load(camera_file)
    paths = sorted(path for path in Path(folder).iterdir() if path.suffix.lower() in (".jpg", ".jpeg", ".png"))
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        # Sent once, so that each worker keeps the gallery and the device buffers that go with it.
        (shared,) = client.scatter([gallery], broadcast=True)
        for path, future in zip(paths, client.map(bb.detect, paths, gallery=shared, camera=camera)):
            try:
                for found in future.result():
                    print(path.name, found.name, found.t.round(1))
            except bb.Error as error:
                print(f"skipped: {error}", file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
