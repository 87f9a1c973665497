"""Gathers what a report says of the folders that `mars run` wrote. It runs none of a model's code."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib import metadata
from pathlib import Path, PurePosixPath

from deimos.compilation import Compilation
from deimos.options import ReadOptions
from deimos.sources import source_hash
from life_engine.base.errors import UserError
from life_engine.behaviour.run_files import INPUTS, read_log
from life_engine.results.manifest import MANIFEST, Manifest
from mars.recipes import LocalRecipe, model_digest, read_recipe, source_texts
from mars.running import model_path
from mars.terminal import assignment
from services.reports.credits import CREDITS, Credit, read_credits
from services.reports.differences import differences, seed_words
from services.reports.logged import logged_inputs
from services.reports.records import DatasetFacts, Instruction, ModelFacts, Origin, RunFacts, Setup, Variant
from services.reports.shell import command, path_argument
from services.reports.wording import joined
from shuttle.interface import ModelInterface
from shuttle.job import Job, read_interface
from shuttle.packages import open_package
from shuttle.simconfig import SimConfig, load_simconfig

_NO_RECORD = "Its folder has no record of its model and settings, as mars run now writes"


@dataclass(frozen=True)
class Folder:
    """A results folder at `path`, under the `name` that the report gives it, and what it says of its run."""

    name: str
    path: Path
    manifest: Manifest
    recipe: LocalRecipe | None
    setup: Setup | None

    @property
    def simconfig(self) -> Path | None:
        """Where its SimConfig was when it ran, if that is known."""
        return Path(os.path.normpath(self.path / self.recipe.file)) if self.recipe else None

    @property
    def facts(self) -> RunFacts:
        """Its seed, and its hash or how far it came."""
        manifest, summary = self.manifest, self.manifest.summary
        remark = "" if summary else f"Unfinished, at tick {manifest.tick:,} of {manifest.ticks:,}"
        return RunFacts(name=self.name, seed=manifest.seed, state_hash=summary and summary.state_hash, remark=remark)


def setup_of(simconfig: SimConfig, model: ModelFacts, digests: dict[str, str], credits: dict[str, Credit]) -> Setup:
    """The setup of `simconfig` with its `model`. `digests` and `credits` are those of its datasets, by their names."""
    datasets = {
        name: DatasetFacts(
            name=(file_name := PurePosixPath(each.path).name),
            file_name=file_name,
            digest=digests.get(name, ""),
            options=ReadOptions(**each.model_dump(exclude={"path"})),
            **dict(credits.get(name, Credit())),
        )
        for name, each in simconfig.datasets.items()
    }
    return Setup(model=model, scenario=simconfig.scenario, datasets=datasets, mapping=simconfig.mapping)


def credits_beside(simconfig: Path) -> dict[str, Credit]:
    """What the credits.toml beside the file `simconfig` says, if there is one."""
    return read_credits(simconfig.with_name(CREDITS)) if simconfig.with_name(CREDITS).is_file() else {}


def read_folder(name: str, path: Path, manifest: Manifest, credits: Path | None) -> Folder:
    """The folder at `path`, which has this `manifest`, under `name`.

    Its datasets' sources and licences come from the file `credits`, or with None from the one beside its SimConfig.
    """
    if (recipe := read_recipe(path)) is None:
        return Folder(name, path, manifest, None, None)
    interface: ModelInterface | None = None
    with suppress(UserError):  # the report then says that the declarations are not known
        interface = read_interface(path)
    title = interface.name if interface else PurePosixPath(recipe.simconfig.model).name
    model = ModelFacts(name=title, digest=recipe.model_digest, interface=interface, sources=recipe.sources)
    known = read_credits(credits) if credits else credits_beside(Path(os.path.normpath(path / recipe.file)))
    setup = setup_of(recipe.simconfig, model, recipe.dataset_digests, known)
    setup.fork_tick, setup.inputs = manifest.first_tick if recipe.fork else None, logged_inputs(path / INPUTS)
    return Folder(name, path, manifest, recipe, setup)


def differences_of(folders: Sequence[Folder], *, seeds: bool = True) -> list[list[str]]:
    """For each of `folders`, what sets its run apart. With `seeds`, its seed comes last if those differ."""
    found = iter(differences([each.setup for each in folders if each.setup]))
    of_seeds = seed_words([[each.manifest.seed] * seeds for each in folders])
    return [(next(found) if each.setup else []) + seed for each, seed in zip(folders, of_seeds, strict=True)]


def variants_of(folders: Sequence[Folder], band: str | None) -> list[Variant]:
    """A variant for each of `folders`, or one for all under the name `band` if that is given and they are alike."""
    if band and len({each.setup is None for each in folders}) == 1 and not any(differences_of(folders, seeds=False)):
        setup = folders[0].setup
        return [Variant(label=band, setup=setup, runs=[e.facts for e in folders], remark="" if setup else _NO_RECORD)]
    return [
        Variant(
            label=each.name, setup=each.setup, runs=[each.facts], remark=each.facts.remark if each.setup else _NO_RECORD
        )
        for each in folders
    ]


def changed_since(folder: Folder) -> list[str]:
    """Which of the files that went into `folder` are now different or gone, so that a repeat would be another run."""
    if not (recipe := folder.recipe) or not (file := folder.simconfig):
        return []
    changed = []
    try:
        now = load_simconfig(file).with_values(dict(map(assignment, recipe.settings)))
        changed += [file.name] * (now.model_copy(update={"seed": recipe.simconfig.seed}) != recipe.simconfig)
    except UserError:
        return [file.name]
    try:
        with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
            model = open_package(model_path(recipe.simconfig, file.parent), Path(scratch))
            changed += ["the model"] * (model_digest(model) != recipe.model_digest)
    except (UserError, OSError):
        changed.append("the model")
    for name, source in recipe.simconfig.sources(file.parent).items():
        try:
            digest = source_hash(source.path, as_first_released=recipe.is_old)
        except (UserError, OSError):
            digest = ""
        changed += [source.path.name] * (digest != recipe.dataset_digests.get(name, digest))
    return changed


def _command(folder: Folder, recipe: LocalRecipe, file: Path, out: str) -> str:
    def from_there(path: Path) -> str:
        return path_argument(os.path.relpath(path, file.parent))

    words = ["mars", "run", path_argument(file.name), "--seed", str(folder.manifest.seed)]
    words += [word for each in recipe.settings for word in ("--set", each)] + ["--old-compilation"] * recipe.is_old
    if recipe.fork:
        words += ["--fork", from_there(folder.path / recipe.fork), "--fork-tick", str(folder.manifest.first_tick)]
    if (read_log(folder.path) or "").count("\n") > 1:  # the first line is a header
        words += ["--replay", from_there(folder.path / INPUTS)]
    return command(*words, "--out", out)


def _instructions(folders: Sequence[Folder]) -> Iterator[Instruction]:
    by_file: dict[Path, list[str]] = {}
    for at, folder in enumerate(folders, 1):
        if folder.recipe and (file := folder.simconfig):
            out = f"repeat-{at}-of-{folder.path.name}" if len(folders) > 1 else f"repeat-of-{folder.path.name}"
            by_file.setdefault(file, []).append(_command(folder, folder.recipe, file, out))
        if changed := changed_since(folder):
            yield Instruction(text=f"Changed or gone since {folder.name} ran: {joined(changed)}. Restore that first.")
    for file, commands in by_file.items():
        yield Instruction(text=f"In the folder of {file.name}:", commands=commands)
    if unknown := joined([each.name for each in folders if each.recipe is None]):
        yield Instruction(text=f"Nothing is recorded of how to repeat {unknown}.")


def origin_of(folders: Sequence[Folder], authors: Sequence[str]) -> Origin:
    """When and on what the runs in `folders` were made, and how to repeat them. `authors` are for the citation."""
    first = next((each.recipe for each in folders if each.recipe), None)
    days = (e.recipe.day if e.recipe else date.fromtimestamp((e.path / MANIFEST).stat().st_mtime) for e in folders)
    state_hash = folders[0].facts.state_hash
    return Origin(
        authors=list(authors),
        day=max(days),
        identifier=f"State hash{' of the first run' * (len(folders) > 1)} {state_hash}" if state_hash else "",
        mars_version=first.mars_version if first else "",
        machine={"Python": first.python, "Machine": first.machine} if first else {},
        repeat=list(_instructions(folders)),
    )


def setup_of_job(file: Path, job: Job, interface: ModelInterface) -> Setup:
    """The setup of `job`, which has been made of the SimConfig in `file`, and whose model has this `interface`."""
    assert job.compilation
    digests = {name: each.source_hash for name, each in Compilation(job.compilation).manifest.datasets.items()}
    digest, sources = model_digest(job.model), source_texts(job.model)
    model = ModelFacts(name=interface.name, digest=digest, interface=interface, sources=sources)
    return setup_of(load_simconfig(file), model, digests, credits_beside(file))


def origin_of_study(file: Path, out: Path, *, has_runs: bool) -> Origin:
    """How to repeat the study in `file`, whose results are in `out`. One that `has_runs` explores a SimConfig."""
    start = "mars", "explore", path_argument(file.name), "--out"
    repeat = [Instruction(text=f"In the folder of {file.name}:", commands=[command(*start, f"repeat-of-{out.name}")])]
    if has_runs:
        point = command(*start, path_argument(os.path.relpath(out, file.parent)), "--run-point", 0, "--replicate", 0)
        text = "Or repeat one evaluation, here replicate 0 of point 0, as a full run:"
        repeat.append(Instruction(text=text, commands=[point]))
    return Origin(day=date.today(), mars_version=metadata.version("mars-simulation"), repeat=repeat)
