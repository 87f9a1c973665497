"""Has LLVM turn a function into machine code, stores that in a file, and loads it into this process."""

from __future__ import annotations

import fcntl
import functools
import hashlib
import importlib
import json
import os
import threading
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from llvmlite import binding as llvm

from life_engine.native.cache import cache_folder, own_engine_folder, shared_engine_folder
from life_engine.native.definitions import Definition
from life_engine.native.processors import Processor, this_processor


class _Compiled(NamedTuple):
    """An object file, with the module and the name of each shared function that it calls."""

    needs: list[tuple[str, str]]
    content: bytes


class _Process:
    """What has been loaded, and the time that it took."""

    lock = threading.RLock()
    loaded: ClassVar[dict[str, bytes]] = {}  # by symbol. LLVM goes on reading the object files
    seconds = 0.0
    is_compiling = False


def compile_seconds() -> float:
    """The time that this process has spent compiling, or loading what was compiled before."""
    return _Process.seconds


def is_compiling() -> bool:
    """Whether any thread of this process is compiling or loading just now."""
    return _Process.is_compiling


def _is_engines(definition: Definition) -> bool:
    return definition.function.__module__.startswith("life_engine.")


def _symbol_of(definition: Definition) -> str:
    """The cache's folder is named for the engine's sources. Any other function is known by the text of its module."""
    function = definition.function
    if _is_engines(definition):
        return f"{function.__module__}.{function.__name__}"
    return f"{hashlib.sha256(definition.module_source.encode()).hexdigest()[:24]}.{function.__name__}"


@functools.cache
def _machine(processor: Processor) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(processor.name, processor.features, opt=2, jit=True)


@functools.cache
def _loader() -> Any:
    """It takes over a machine of its own."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine.__wrapped__(this_processor()))


def optimised(definition: Definition, processor: Processor) -> tuple[Any, list[Definition]]:
    """LLVM's module for a `definition` on this `processor`, and the shared functions that it calls."""
    from life_engine.native.modules import Module  # a run that finds all in the cache does without it

    machine, written = _machine(processor), Module(definition, _symbol_of)
    module = llvm.parse_assembly(f'target datalayout = "{machine.target_data}"\n{written.text()}')
    module.triple = machine.triple
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return module, written.needs


def _compile(definition: Definition, processor: Processor) -> _Compiled:
    module, needs = optimised(definition, processor)
    named = [(each.function.__module__, each.function.__name__) for each in needs]
    return _Compiled(named, _machine(processor).emit_object(module))


def _file_name(definition: Definition, processor: Processor) -> str:
    return f"{_symbol_of(definition)}.{processor.key}.code"


def _read(path: Path) -> _Compiled | None:
    """What a file holds, or None if it is missing or damaged. It has a checksum, a line of needs, and the object."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if len(stored) <= 4 or stored[:4] != zlib.crc32(stored[4:]).to_bytes(4):
        return None
    needs, _, content = stored[4:].partition(b"\n")
    return _Compiled(json.loads(needs), content)


def _read_or_make(path: Path, make: Callable[[], _Compiled]) -> _Compiled:
    """One process makes a file, and those that wait for it then read it. A reader without the lock checks the sum."""
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o644), "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not (compiled := _read(path)):
            compiled = make()
            stored = json.dumps(compiled.needs).encode() + b"\n" + compiled.content
            file.write(zlib.crc32(stored).to_bytes(4) + stored)
            file.truncate()
        return compiled


def store(definition: Definition, processor: Processor, folder: Path) -> None:
    """Put the machine code of a `definition` for this `processor` into a `folder`, unless it is there."""
    path = folder / _file_name(definition, processor)
    if not _read(path):
        with _Process.lock:
            _read_or_make(path, lambda: _compile(definition, processor))


def _load(definition: Definition) -> str:
    if (symbol := _symbol_of(definition)) not in _Process.loaded:
        name = _file_name(definition, this_processor())
        compiled = _read(shared_engine_folder() / name) if _is_engines(definition) else None
        if not compiled:
            path = (own_engine_folder() if _is_engines(definition) else cache_folder()) / name
            compiled = _read(path) or _read_or_make(path, lambda: _compile(definition, this_processor()))
        for module, function in compiled.needs:
            _load(getattr(importlib.import_module(module), function))
        _loader().add_object_file(llvm.ObjectFileRef.from_data(compiled.content))
        _Process.loaded[symbol] = compiled.content
    return symbol


def address_of(definition: Definition, *, takes_words: bool = False) -> int:
    """The address of the machine code for a `definition`, or of its entry that `takes_words`, as `Module` describes.

    The first use compiles or loads it, and may wait for another process to do so. Raises Unsupported.
    """
    with _Process.lock:
        began, _Process.is_compiling = time.perf_counter(), True
        try:
            return int(_loader().get_function_address(_load(definition) + ".words" * takes_words))
        finally:
            _Process.seconds += time.perf_counter() - began
            _Process.is_compiling = False
