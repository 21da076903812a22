"""Run the paper's evaluation on photographs whose poses a motion-capture system has measured.

  blobboards evaluate absolute_pose_experiments/ --preset default paper -o results
  blobboards evaluate photos/ --poses mocap.csv --calibration near/ --size 60 --camera camera.yaml -o results

The input is the authors' published folder, or photographs with a table of the boards' carrier's poses, as `hand-eye`
takes it. The camera's place and each board's on the carrier are first fitted to the --calibration photographs. It
prints tables, and writes evaluation.md, evaluation.json and evaluation.png.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .._binding.errors import Error, caution
from .._files.published import Shots, experiment_in, read_experiment
from .._files.whole import check_output, write_bytes
from .._objects.camera import Camera
from .._objects.detection import Detection
from .._objects.gallery import Gallery
from .._search.detector import Detector
from .._search.in_flight import ahead
from .._solvers.evaluation import Results, Truth, as_markdown, summary, tables
from .._solvers.hand_eye import HandEye, estimate
from .._sources import Inputs
from . import options as shared
from . import pose_table
from .console import Console, Exit, printable, warn
from .outputs.records import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_search(parser)
    shared.add_camera(parser)
    parser.add_argument("--poses", type=Path, metavar="FILE", help="a CSV table, matched by name, by time or by order")
    parser.add_argument(
        "--calibration",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="the photographs to fit to; default: the inputs themselves",
    )
    parser.add_argument("--calibration-poses", type=Path, metavar="FILE", help="their table; default: --poses")
    parser.add_argument(
        "--camera-on",
        choices=("hand", "base"),
        default="base",
        help="hand: the table is the camera's, and the boards are fixed",
    )
    pose_table.add_arguments(parser)
    parser.add_argument("--preset", nargs="+", choices=("default", "fast", "paper"), default=["default"])
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("evaluation"), metavar="FOLDER", help="default: evaluation"
    )
    parser.set_defaults(writes_folder=True, tags=[])


def _from_tables(options: argparse.Namespace) -> tuple[Shots, dict[int, Shots], bool]:
    """With whether an input could not be listed."""
    if not (options.poses and options.camera):
        options.usage_error("give the authors' folder, or photographs with --poses and --camera")
    sources = options.calibration or options.inputs, options.inputs
    both = [Inputs(paths, observer=Console()) for paths in sources]
    files, shots = [inputs.files for inputs in both], []
    is_shared = options.calibration and not options.calibration_poses
    for inputs, paths, table, others in zip(
        both, sources, (options.calibration_poses or options.poses, options.poses), files[::-1]
    ):
        others = [path for path in others if is_shared and path not in inputs.files]
        poses = pose_table.poses_of(inputs, any(path.is_dir() for path in paths), table, options, others).poses
        shots.append(dict(zip(inputs.files, np.linalg.inv(poses) if options.camera_on == "hand" else poses)))
    if not options.calibration:
        caution("with no --calibration the truth is fitted to the same photographs, so the errors look too small")
    return shots[0], {0: shots[1]}, any(inputs.failed for inputs in both)


class _Evaluation:
    def __init__(self, options: argparse.Namespace, gallery: Gallery, camera: Camera, preset: str) -> None:
        self._gallery, self._camera, self.failed = gallery, camera, False
        self._detector = Detector(gallery, camera, preset=preset, device=options.device)
        self._lead = 0 if preset == "paper" else self._detector._lead  # whose frames take much memory

    def _search(self, shots: Shots) -> Iterator[tuple[np.ndarray, tuple[int, int], list[Detection]]]:
        for path in (path for path, pose in shots.items() if np.isnan(pose).any()):
            caution(f"{path.name} was not tracked, and is skipped")
        inputs = Inputs([path for path, pose in shots.items() if np.isfinite(pose).all()], observer=Console())
        for frame, finish in ahead(((frame, self._detector._begin(frame.picture)) for frame in inputs), self._lead):
            if frame.number is not None:
                raise Error(f"{frame.path} has several frames: give one photograph for each pose")
            yield (
                shots[Path(frame.path)],
                self._camera.size or frame.size,
                [each for each in finish() if each.R is not None],
            )
        self.failed |= inputs.failed

    def fit(self, shots: Shots) -> HandEye:
        seen = list(self._search(shots))
        result, doubt, finding = estimate([pose for pose, _, _ in seen], [found for _, _, found in seen])
        if doubt:
            raise Error(f"the truth cannot be fitted, as {doubt}. See --units, --rotation and --camera-on")
        if finding:
            caution(finding)
        return result

    def _truths(self, fit: HandEye, carrier: np.ndarray, size: tuple[int, int]) -> Iterator[Truth]:
        """A board counts if its centre is in the picture and its face is towards the camera."""
        for name, mount in fit.mounts.items():
            pose = fit.world_to_camera @ carrier @ mount
            pixel = self._camera.project(pose.t)
            if pose.R[:, 2] @ pose.t > 0 and (pixel >= 0).all() and (pixel <= size).all():
                yield Truth(name, round(max(self._gallery[name].size)), pose)

    def measure(self, fit: HandEye, by_hidden: dict[int, Shots]) -> Results:
        results = Results()
        for hidden, shots in by_hidden.items():
            for carrier, size, found in self._search(shots):
                for name in {each.name for each in found} - fit.mounts.keys():
                    caution(f'"{name}" is in none of the calibration\'s photographs, so its reports count as false')
                truths = list(self._truths(fit, carrier, size))
                at_the_edge = fit.mounts.keys() - {truth.name for truth in truths}
                results.add(truths, [each for each in found if each.name not in at_the_edge], hidden)
        if not results.attempts:
            raise Error("the poses put no board in view of any photograph")
        return results


def _write(folder: Path, results: dict[str, Results], fits: dict[str, HandEye]) -> None:
    text = "\n\n".join(as_markdown(*table) for table in tables(results)) + "\n"
    print(text)
    report = {
        preset: summary(results[preset])
        | {"X": plain(fit.world_to_camera), "Y": {name: plain(pose) for name, pose in fit.mounts.items()}}
        | {"fit_mm": fit.residual_mm, "fit_degrees": fit.residual_degrees}
        for preset, fit in fits.items()
    }
    write_bytes(folder / "evaluation.md", text.encode())
    write_bytes(folder / "evaluation.json", json.dumps(report, indent=1).encode() + b"\n")
    if find_spec("matplotlib"):
        from .outputs.curves import draw

        write_bytes(folder / "evaluation.png", draw(results, "Against motion capture"))
    else:
        warn("the plots need the 'plots' extra: pip install 'blobboards[plots]'")
    print(printable(f"wrote {folder}"))


def run(options: argparse.Namespace) -> Exit:
    if not options.poses and (root := experiment_in(options.inputs[0])):
        boards, camera_file, calibration, by_hidden = read_experiment(root)
        options.boards, options.camera, failed = options.boards or boards, options.camera or camera_file, False
    else:
        calibration, by_hidden, failed = _from_tables(options)
    gallery, camera = shared.load_sized_gallery(options), shared.load_camera(options)
    assert camera
    options.output.mkdir(parents=True, exist_ok=True)
    check_output(options.output / "evaluation.json")
    results, fits = {}, {}
    for preset in dict.fromkeys(options.preset):
        evaluation = _Evaluation(options, gallery, camera, preset)
        fit = fits[preset] = evaluation.fit(calibration)
        warn(
            f"{preset}: {len(fit.mounts)} boards fit to {fit.residual_mm:.2f} mm and {fit.residual_degrees:.3f} degrees"
        )
        results[preset] = evaluation.measure(fit, by_hidden)
        failed |= evaluation.failed
    _write(options.output, results, fits)
    return Exit.FAILED if failed else Exit.DONE
