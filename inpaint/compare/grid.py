"""The jobs of a comparison. A mask depends on the seed and never on the method, so all see the same."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path

from inpaint.batch.inputs import Input, Pairing, is_folder
from inpaint.batch.planning import RESTORED_SUFFIX, Destination, plan_jobs
from inpaint.errors import InpaintError, UsageError, suggestion
from inpaint.jobs.job import Job, Recipe
from inpaint.masks.kinds import GENERATED, parse_source
from inpaint.masks.spec import MaskSource
from inpaint.solvers.lookup import method_from_command
from inpaint.solvers.params import canonical_name, parameters
from inpaint.solvers.registry import Method, all_methods


@dataclass(frozen=True)
class Damage:
    """One mask, at one missing share."""

    source: MaskSource
    missing: float | None
    label: str
    folder: str


@dataclass(frozen=True)
class Entry:
    """One row of the ranking: a method with one value of each parameter, or a folder of another program's results."""

    method: str
    params: dict[str, str] = field(default_factory=dict)
    swept: dict[str, str] = field(default_factory=dict)  # the parameters in which it differs from its method's others
    results: Path | None = None

    @property
    def label(self) -> str:
        return " ".join([self.method, *(f"{name}={value}" for name, value in self.swept.items())])


def folder_names(labels: Iterable[str]) -> dict[str, str]:
    """For each label a plain name of its own, also on a file system that ignores case."""
    names: dict[str, str] = {}
    taken = set()
    for label in dict.fromkeys(labels):
        name = re.sub(r"[^\w.=]+", "-", label)[-100:].strip("-.") or "unnamed"
        while name.lower() in taken:
            name += "+"
        names[label] = name
        taken.add(name.lower())
    return names


def chosen_methods(lists: Sequence[str]) -> list[Method]:
    """The methods in comma-separated lists, each once."""
    names = [name.strip() for text in lists for name in text.split(",") if name.strip()]
    own = [each for each in all_methods() if not each.weights]  # nothing is downloaded unless it is named
    methods = [each for name in names for each in (own if name == "all" else [method_from_command(name)])]
    return list({method.name: method for method in methods}.values())


def method_entries(methods: Sequence[Method], pairs: Sequence[tuple[str, str]]) -> list[Entry]:
    """KEY goes to every method that has it, and METHOD.KEY to one. The values of a repeated key are swept."""
    declared = {method.name: [each.name for each in parameters(method.params)] for method in methods}
    shared, own = ({name: defaultdict[str, list[str]](list) for name in declared} for _ in range(2))
    for key, value in pairs:
        owner, _, typed = key.rpartition(".")
        if owner and owner not in declared:
            raise UsageError(f"-p {key} is for a method that is not compared. Add it to --method.")
        names = {each: typed if typed in declared[each] else canonical_name(typed) for each in declared}
        takers = [owner] if owner else [each for each in declared if names[each] in declared[each]]
        if not takers:
            hint = suggestion(typed, {each for names in declared.values() for each in names})
            raise UsageError(f"None of these methods has a parameter '{key}'.{hint} See `inpaint methods NAME`.")
        for taker in takers:
            (own if owner else shared)[taker][names[taker]].append(value)
    entries = []
    for method in methods:
        values = {name: list(dict.fromkeys(each)) for name, each in (shared[method.name] | own[method.name]).items()}
        for combination in product(*values.values()):
            method.parse(params := dict(zip(values, combination, strict=True)))
            entries.append(Entry(method.name, params, {name: params[name] for name in values if len(values[name]) > 1}))
    return entries


def result_entries(specs: Sequence[str], taken: Collection[str]) -> list[Entry]:
    """Each --results: a folder, or NAME=FOLDER."""
    entries: dict[str, Entry] = {}
    for spec in dict.fromkeys(specs):
        name, _, path = ("", "", spec) if is_folder(Path(spec)) or "=" not in spec else spec.partition("=")
        if not is_folder(folder := Path(path)):
            raise UsageError(f"--results needs a folder, and {folder} is none. Check the path.")
        if (name := name or folder.resolve().name) in (*taken, *entries):
            raise UsageError(f"Two things that are compared are called {name}. Write --results NAME={folder}.")
        entries[name] = Entry(name, results=folder)
    return list(entries.values())


def damages(specs: Sequence[str], shares: Sequence[float]) -> list[Damage]:
    """Each --mask, and a generated one at each missing share, from 0 to 1, or at its own as in random:0.8."""
    found: dict[tuple[MaskSource, float | None], tuple[str, str]] = {}
    for spec in specs:
        own = re.fullmatch(rf"({'|'.join(GENERATED)}):(0?\.\d+)", spec)
        source = parse_source(own[1] if own else spec)
        name = source.kind if source.generated else spec
        for share in [float(own[2])] if own else shares if shares and source.generated else [None]:
            label = name if share is None else f"{name} {100 * share:.10g}%"
            found[source, share] = label, source.path.name if source.path else label
    folders = folder_names(f"{short}{' ' * at}" for at, (_, short) in enumerate(found.values())).values()
    return [Damage(*key, label, name) for (key, (label, _)), name in zip(found.items(), folders, strict=True)]


def _folder_of_results(results: Path, damage: Damage, is_only_mask: bool, seed: str) -> Path:
    """Where another program's results for one mask and seed lie."""
    folder = results / damage.folder
    folder = (folder if is_folder(folder) or not is_only_mask else results) / seed
    if not is_folder(folder):
        raise UsageError(f"The results for the mask {damage.label} belong in {folder}, and there is no such folder.")
    return folder


def _to_score(job: Job, image: Input, results: Pairing) -> Job:
    try:
        return replace(job, output=None, result=None if job.error else results.partner(image))
    except InpaintError as error:
        return replace(job, output=None, error=str(error))


def grid_jobs(
    inputs: Sequence[Input], kinds: Sequence[Damage], entries: Sequence[Entry], recipe: Recipe, repeats: int,
    reference: Path | None, folder: Path,
) -> Iterator[tuple[Damage, Entry, Job]]:  # fmt: skip
    """A job for each mask, entry, seed and image, with outputs under `folder`."""
    images, names = folder / "restored", folder_names(each.label for each in entries)
    for damage, entry, repeat in product(kinds, entries, range(repeats)):
        options = replace(recipe.mask_options, seed=recipe.mask_options.seed + repeat, missing=damage.missing)
        own = replace(recipe, method=entry.method, params=entry.params, mask_options=options)
        seed = f"seed-{options.seed}" if repeats > 1 else ""
        target = Destination(folder=images / damage.folder / names[entry.label] / seed)
        jobs = plan_jobs(inputs, [damage.source], reference, own, target)
        jobs = [replace(job, panels=job.output and folder / "page" / job.output.relative_to(images)) for job in jobs]
        if entry.results is not None:
            place = _folder_of_results(entry.results, damage, len(kinds) == 1, seed)
            jobs = list(map(partial(_to_score, results=Pairing(place, "result", (RESTORED_SUFFIX, ""))), jobs, inputs))
        yield from ((damage, entry, job) for job in jobs)
