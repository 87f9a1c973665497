"""The command that runs a kernel's source. Compilers are called only here, and only when a kernel needs one."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from life_engine.base.errors import ModelError
from life_engine.base.folders import user_cache

CLIENTS = Path(__file__).parents[1] / "clients"
LANGUAGES = {".py": "Python", ".c": "C", ".cpp": "C++", ".cc": "C++", ".cxx": "C++", ".f90": "Fortran", ".java": "Java"}
_TOOLS = {"C": ("CC", "cc"), "C++": ("CXX", "c++"), "Fortran": ("FC", "gfortran"), "Java": ("JAVAC", "javac")}
_SOURCES = {*LANGUAGES, ".h", ".hpp", ".hh", ".inc", ".f", ".o", ".a", ".jar"} - {".py"}
_OPTIONS = ("-O2", "-ffp-contract=off")  # fused operations would round differently from Python and Java


def language_of(file: str) -> str:
    """The language of `file`, by its ending. Any other ending gives "Program": one that is built already."""
    return LANGUAGES.get(Path(file).suffix.lower(), "Program")


def cache_folder() -> Path:
    """The folder in the user's cache that holds compiled kernels. It may not exist yet."""
    return user_cache() / "kernels"


def command_of(folder: Path, file: str, build: Sequence[str]) -> list[str]:
    """The command that runs the kernel `file`, to be started in the package's `folder`.

    Source that is not in the cache is compiled first, with the further files and options in `build`. Raises ModelError
    if the file or its compiler is missing, or if it does not compile.
    """
    source, language = folder / file, language_of(file)
    if not source.is_file():
        raise ModelError(f'there is no file "{file}". A coupled model is a folder, or a zip, with all its files.')
    if language == "Python":
        return [sys.executable, "-u", str(source)]
    if language == "Program":
        if not os.access(source, os.X_OK):
            raise ModelError(f"{file} is neither a program that can be run, nor source ({', '.join(LANGUAGES)}).")
        return [str(source)]
    built = _built(folder, file, language, [each for each in build if _suits(each, language)])
    if language != "Java":
        return [str(built / "kernel")]
    classes = os.pathsep.join([str(built), *(each for each in build if each.endswith(".jar"))])
    options = "--add-opens=java.base/java.io=ALL-UNNAMED", "-XX:-UsePerfData"
    return [*_tool(file, "JAVA", "java"), *options, "-cp", classes, source.stem]


def _suits(argument: str, language: str) -> bool:
    """Whether a `build` argument is for this language. A kernel's alternatives share them, and may be in others."""
    return argument.endswith((".java", ".jar")) == (language == "Java")


def _tool(file: str, variable: str, default: str) -> list[str]:
    command = shlex.split(os.environ.get(variable) or default)
    if not shutil.which(command[0]):
        raise ModelError(f'{file} needs "{command[0]}", which is not installed. Install it, or name it in ${variable}.')
    return command


def _built(folder: Path, file: str, language: str, build: list[str]) -> Path:
    """Compile a kernel unless it is cached, and return its folder, which is named by a hash of all its inputs."""
    compiler = _tool(file, *_TOOLS[language])
    digest = hashlib.sha256(repr((file, build, compiler, os.uname().machine)).encode())
    for root in (CLIENTS, folder):
        for path in sorted(path for path in root.rglob("*") if path.suffix.lower() in _SOURCES and path.is_file()):
            digest.update(repr((str(path.relative_to(root)), path.read_bytes())).encode())
    cache = cache_folder()
    if (built := cache / digest.hexdigest()[:32]).is_dir():
        return built
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        (out := Path(scratch, "out")).mkdir()
        for command in _commands(compiler, f"./{file}", language, build, out):
            done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
            if done.returncode:
                printed = done.stdout.decode(errors="replace").replace(f"./{file}", file)[:8000]
                first = next((line for line in printed.splitlines() if "error" in line.lower()), "")
                raise ModelError(f"{file} does not compile. {first}".strip(), printed)
        try:
            out.rename(built)
        except OSError:
            if not built.is_dir():  # or another run has built the same meanwhile
                raise
    return built


def _commands(compiler: list[str], file: str, language: str, build: list[str], out: Path) -> list[list[str]]:
    if language == "Java":
        jars = os.pathsep.join([".", *(each for each in build if each.endswith(".jar"))])
        sources = [str(CLIENTS / "Kernel.java"), file, *(each for each in build if each.endswith(".java"))]
        return [[*compiler, "-J-XX:-UsePerfData", "-encoding", "UTF-8", "-cp", jars, "-d", str(out), *sources]]
    library, options = str(out / "mars_coupling.o"), [each for each in build if each.startswith("-")]
    modules = ["-J", str(out), str(CLIENTS / "mars_coupling.f90")] if language == "Fortran" else []
    sources = [*modules, *(each for each in build if each not in options), file]  # modules must come first
    return [
        [*_tool(file, *_TOOLS["C"]), "-O2", "-c", str(CLIENTS / "mars_coupling.c"), "-o", library],
        [*compiler, *_OPTIONS, f"-I{CLIENTS}", *sources, library, *options, "-lm", "-o", str(out / "kernel")],
    ]
