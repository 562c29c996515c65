"""The jobs of a comparison. A mask depends on the seed and never on the method, so all see the same."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from inpaint.batch.inputs import Input
from inpaint.batch.planning import Destination, plan_jobs
from inpaint.errors import UsageError, suggestion
from inpaint.jobs.job import Job, Recipe
from inpaint.masks.kinds import parse_source
from inpaint.masks.spec import MaskSource
from inpaint.solvers.params import canonical_name, parameters
from inpaint.solvers.registry import Method, all_methods, find_method


@dataclass(frozen=True)
class Damage:
    """One mask, at one missing share."""

    source: MaskSource
    missing: float | None
    label: str
    folder: str


def chosen_methods(lists: Sequence[str]) -> list[Method]:
    """The methods in comma-separated lists, each once."""
    names = [name.strip() for text in lists for name in text.split(",") if name.strip()]
    if not names:
        raise UsageError("--method names no method. Give some, as in --method auto,tqnm, or `all`.")
    methods = [each for name in names for each in (all_methods() if name == "all" else [find_method(name)])]
    return list({method.name: method for method in methods}.values())


def params_by_method(methods: Sequence[Method], given: dict[str, str]) -> dict[str, dict[str, str]]:
    """KEY goes to every method that has it, and METHOD.KEY to one."""
    declared = {method.name: [each.name for each in parameters(method.params)] for method in methods}
    params: dict[str, dict[str, str]] = {name: {} for name in declared}
    for key, value in sorted(given.items(), key=lambda item: "." in item[0]):
        owner, _, name = key.rpartition(".")
        name = canonical_name(name)
        if owner and find_method(owner).name not in declared:
            raise UsageError(f"-p {key} is for a method that is not compared. Add it to --method.")
        takers = [find_method(owner).name] if owner else [each for each in declared if name in declared[each]]
        if not takers:
            hint = suggestion(name, {each for names in declared.values() for each in names})
            raise UsageError(f"None of these methods has a parameter '{key}'.{hint} See `inpaint methods NAME`.")
        for taker in takers:
            params[taker][name] = value
    for method in methods:
        method.parse(params[method.name])
    return params


def damages(specs: Sequence[str], shares: Sequence[float]) -> list[Damage]:
    """Each --mask, and a generated one at each missing share, from 0 to 1."""
    result: list[Damage] = []
    for source, spec in {parse_source(spec): spec for spec in specs}.items():
        name = source.kind if source.generated else spec
        for share in dict.fromkeys(shares) if shares and source.generated else [None]:
            label = name if share is None else f"{name} {100 * share:.10g}%"
            folder = re.sub(r"[^\w.]+", "-", source.path.name if source.path else label).strip("-.") or "mask"
            while folder.lower() in (each.folder.lower() for each in result):
                folder += "+"
            result.append(Damage(source, share, label, folder))
    return result


def grid_jobs(
    inputs: Sequence[Input],
    kinds: Sequence[Damage],
    recipes: Sequence[Recipe],
    repeats: int,
    reference: Path | None,
    folder: Path,
) -> Iterator[tuple[Damage, Job]]:
    """A job for each mask, recipe, seed and image, with outputs under `folder`."""
    for damage, recipe, repeat in product(kinds, recipes, range(repeats)):
        seed = recipe.mask_options.seed + repeat
        seeded = replace(recipe, mask_options=replace(recipe.mask_options, seed=seed, missing=damage.missing))
        place = Path(damage.folder, recipe.method, f"seed-{seed}" if repeats > 1 else "")
        images = folder / "restored"
        for job in plan_jobs(inputs, [damage.source], reference, seeded, Destination(folder=images / place)):
            yield damage, replace(job, panels=job.output and folder / "page" / job.output.relative_to(images))
