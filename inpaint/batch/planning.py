"""From inputs to jobs: which mask and reference each gets, and where its result goes."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from inpaint.batch.inputs import Input, Pairing, is_folder
from inpaint.errors import InpaintError, UsageError
from inpaint.files.atomic import probe_file, real_path
from inpaint.files.formats import FORMATS, Format, find_format, format_of_name, split_name, split_part
from inpaint.files.reading import lossless_format, own_format
from inpaint.files.video import CONTAINERS, VIDEO, VIDEO_EXTENSIONS, is_video
from inpaint.jobs.job import Job, Naming, Recipe
from inpaint.masks.reading import MASK_SUFFIX
from inpaint.masks.spec import MaskSource

SAME_FORMAT, RESTORED_SUFFIX = "same", "_restored"


@dataclass(frozen=True)
class Destination:
    """One file, a folder, or with neither, beside each input."""

    file: Path | None = None
    folder: Path | None = None
    format: str | None = None  # an extension, or "same"

    @property
    def naming(self) -> Naming:
        return "typed" if self.file else "folder" if self.folder else "beside"

    def place(self, image: Input) -> tuple[Path, Format]:
        """An image's output and its format, which may take reading the image's header."""
        if self.format in CONTAINERS or (self.file is not None and self.file.suffix[1:].lower() in CONTAINERS):
            own_format(image.path)  # a file that is absent or broken says so first
            raise InpaintError("It is an image, so it cannot be written as a video. Choose another -o or --format.")
        if self.file is not None:
            return self.file, self._format_of_file(image, self.file)
        if self.format is None or self.format == SAME_FORMAT:
            format = own_format(image.path) if self.format else lossless_format(image.path)
            suffix = image.path.suffix if format_of_name(image.path) is format else "." + format.extensions[0]
        else:
            format, suffix = find_format(self.format), "." + self.format.lstrip(".")
        stem, inner = split_name(image.path)
        if inner.lower() != ".ome":
            inner = inner if suffix == image.path.suffix else ""  # `.fits` goes only with its `.gz` or `.fz`
        elif format.name != "tiff":
            stem, inner = image.path.stem, ""
        if self.folder is None:
            return image.path.with_name(f"{stem}{RESTORED_SUFFIX}{inner}{suffix}"), format
        return self.folder / image.relative.parent / (stem + inner + suffix), format

    def place_video(self, video: Input) -> Path:
        """A video's output, which by default is Matroska."""
        own = video.path.suffix[1:].lower()
        named = self.file.suffix[1:].lower() if self.file is not None else None
        extension = named or (own if self.format == SAME_FORMAT else self.format) or "mkv"
        if extension not in CONTAINERS:
            raise InpaintError(f"A video cannot be written as {extension}. Use one of: {', '.join(CONTAINERS)}.")
        if self.folder is None:
            return self.file or video.path.with_name(f"{video.path.stem}{RESTORED_SUFFIX}.{extension}")
        return self.folder / video.relative.parent / f"{video.path.stem}.{extension}"

    def _format_of_file(self, image: Input, file: Path) -> Format:
        named = format_of_name(file)
        if self.format is None:
            return named or lossless_format(image.path)
        wanted = own_format(image.path) if self.format == SAME_FORMAT else find_format(self.format)
        if named not in (None, wanted):
            raise UsageError(f"--format {self.format} means {wanted}, but the output is named {file}. Drop one.")
        return wanted


def _check_format(extension: str) -> None:
    if extension.lower().lstrip(".") in VIDEO_EXTENSIONS:
        raise UsageError(
            f"'{extension}' can be read but not written. For a video, use one of: {', '.join(CONTAINERS)}."
        )
    find_format(extension)


def destination(output: str | None, format: str | None, paths: Sequence[Path]) -> Destination:
    """What -o and --format mean for these inputs."""
    format = format and format.lower()
    if format is not None and format not in (SAME_FORMAT, *CONTAINERS):
        _check_format(format)
    from_folder = any(map(is_folder, paths))
    if output is None:
        if from_folder:
            raise UsageError("A folder of inputs needs an output folder. Add -o DIR.")
        return Destination(format=format)
    path, many = Path(output), from_folder or len(paths) > 1
    if output.endswith(("/", os.sep)) or is_folder(path):
        return Destination(folder=path, format=format)
    is_container = path.suffix[1:].lower() in CONTAINERS
    exists = os.path.exists(path)  # noqa: PTH110  (Path.exists raises on overlong names)
    if many and (exists or format_of_name(path) or is_container):
        raise UsageError(f"Several images cannot go to the one file {path}. Give -o a folder.")
    if many or not (path.suffix or exists):
        return Destination(folder=path, format=format)
    if path.suffix and format is None and not (is_container or format_of_name(path)):
        try:
            _check_format(path.suffix)
        except UsageError as error:
            raise UsageError(f"Cannot write {path}. {error} For a folder, end its name with /.") from None
    return Destination(file=path, format=format)


def _pairing(path: Path | None, role: str, suffixes: Sequence[str]) -> Pairing | None:
    return Pairing(path, role, suffixes) if path and is_folder(path) else None


def _mask_for_image(mask: MaskSource, folder: Pairing | None, image: Input, is_alone: bool) -> MaskSource:
    if folder is None:
        return mask
    may_move = mask.kind == "file" and is_video(image.path)
    return replace(mask, path=folder.moving_partner(image, is_alone) if may_move else folder.partner(image))


def plan_jobs(
    inputs: Sequence[Input],
    masks: Sequence[MaskSource],
    reference: Path | None,
    recipe: Recipe,
    target: Destination,
    source: MaskSource | None = None,
) -> list[Job]:
    """A fault in one image's files becomes that job's error, and stops nothing else."""
    roles = {"infrared": ("infrared pass", ("",))}
    folders = [(each, _pairing(each.path, *roles.get(each.kind, ("mask", (MASK_SUFFIX, ""))))) for each in masks]
    sources = _pairing(source.path if source else None, "source", ("_source", ""))
    reference, reference_part = split_part(reference) if reference else (None, None)
    references = _pairing(reference, "reference", ("",))
    jobs = []
    for image in inputs:
        job = Job(image.path, tuple(masks), recipe, reference=reference, source=source, part=image.part)
        job = replace(job, naming=target.naming)
        try:
            if is_video(image.path):
                job = replace(job, output=target.place_video(image), format=VIDEO)
            else:
                output, format = target.place(image)
                job = replace(job, output=output, format=format.name)
            paired = (_mask_for_image(each, by, image, len(inputs) == 1) for each, by in folders)
            job = replace(job, masks=tuple(paired))
            if source is not None and sources is not None:
                job = replace(job, source=replace(source, path=sources.partner(image)))
            if references is not None:
                job = replace(job, reference=references.partner(image))
            # A reference with several images is scored in the same one as the input, unless it names another.
            is_alike = image.part and job.reference and own_format(job.reference).name == "fits"
            job = replace(job, reference_part=reference_part or (image.part if is_alike else None))
        except UsageError:
            raise
        except InpaintError as error:
            job = replace(job, error=str(error))
        jobs.append(job)
    if recipe.skip_existing and target.naming == "beside":
        # On resuming, a pattern such as *.png also matches the outputs so far.
        outputs = {job.output for job in jobs}
        jobs = [job for job in jobs if job.input not in outputs]
    return jobs


def place_in(target: Destination, image: Input, ending: str) -> Path:
    """Where an image's mask or preview is written. In a folder, it is a PNG whose stem has this ending."""
    if target.file is not None:
        return target.file
    assert target.folder is not None
    return target.folder / image.relative.parent / f"{image.path.stem}{ending}.png"


def _file_or_folder(text: str, paths: Sequence[Path], flag: str) -> Destination:
    path, many = Path(text), len(paths) > 1 or any(map(is_folder, paths))
    is_named_folder = text.endswith(("/", os.sep)) or is_folder(path) or not path.suffix
    if many and not is_named_folder and format_of_name(path):
        raise UsageError(f"Several pictures cannot go to the one file {path}. Give {flag} a folder.")
    return Destination(folder=path) if many or is_named_folder else Destination(file=path)


def mask_destination(text: str, paths: Sequence[Path]) -> Destination:
    """What --save-mask means for these inputs."""
    target = _file_or_folder(text, paths, "--save-mask")
    if target.file and format_of_name(target.file) not in (FORMATS["png"], FORMATS["tiff"]):
        raise UsageError(f"Cannot write the mask {target.file}. Name it .png or .tif, or end a folder's name with /.")
    return target


def preview_destination(text: str, paths: Sequence[Path]) -> Destination:
    """What --preview means for these inputs."""
    target = _file_or_folder(text, paths, "--preview")
    if target.file and find_format(target.file.suffix).name == "gif":
        raise UsageError("GIF has too few colours for --preview. Use .png.")
    return target


def _identity(path: Path) -> object:
    """A key that all names of an existing file share. Any other path's key is itself, with links followed."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _ignores_case(path: Path) -> bool:
    """Whether the file system under a path takes A and a as one name, as those of macOS and Windows do."""
    try:
        folder = next(each for each in real_path(path).parents if each.is_dir())
        with probe_file(folder) as probe:
            return (folder / probe.name.upper()).exists()
    except OSError:  # nothing can be written there, which is reported for each image
        return False


def check_outputs(writes: Iterable[tuple[Path, str]], reads: Iterable[Path | None]) -> None:
    """No file is written twice or over an input. Each write comes with whose it is."""
    protected = {_identity(path) for path in set(reads) if path is not None}
    owners: dict[object, str] = {}
    spellings: dict[str, str] = {}
    for path, owner in writes:
        identity = _identity(path)
        if identity in protected:
            raise UsageError(f"Writing {path} would overwrite an input. Choose another place with -o or another name.")
        if isinstance(identity, str):
            folded = unicodedata.normalize("NFC", identity).casefold()
            first_spelling = spellings.setdefault(folded, identity)
            identity = first_spelling if first_spelling != identity and _ignores_case(path) else identity
        if identity in owners:
            both = f"{owners[identity]} and {owner}"
            raise UsageError(f"{both} would both be written to {path}. Rename one, or run them apart.")
        owners[identity] = owner


def check_jobs(jobs: Sequence[Job], extras: dict[str, Path | None]) -> None:
    """`check_outputs` for jobs. `extras` are the other files to be written, by the option that names each."""
    writes = [
        (job.output, f"{job.input}[{job.part}]" if job.part else str(job.input))
        for job in jobs
        if job.output is not None
    ]
    writes += [(job.saved_mask, f"The mask of {job.input}") for job in jobs if job.saved_mask is not None]
    writes += [(job.preview, f"The --preview of {job.input}") for job in jobs if job.preview is not None]
    writes += [(path, option) for option, path in extras.items() if path is not None]
    check_outputs(writes, (path for job in jobs for path in job.files_read()))


def plan_scores(results: Sequence[Input], reference: Path, mask: Path | None, recipe: Recipe) -> list[Job]:
    """A job that scores each result. One named STEM_restored pairs as STEM does, unless its own name has a partner."""
    reference, part = split_part(reference)
    references, masks, jobs = _pairing(reference, "reference", ("",)), _pairing(mask, "mask", (MASK_SUFFIX, "")), []
    for image in results:
        plain = replace(image, path=image.path.with_stem(image.path.stem.removesuffix(RESTORED_SUFFIX) or "_"))
        job = Job(image.path, (), recipe, result=image.path, part=image.part, reference_part=part)
        try:
            truth, drawn = (
                each.partner(image if each.has_partner(image) else plain) if each else path
                for each, path in ((references, reference), (masks, mask))
            )
            jobs.append(replace(job, reference=truth, masks=(MaskSource("file", drawn),) if drawn else ()))
        except InpaintError as error:
            jobs.append(replace(job, error=str(error)))
    return jobs
