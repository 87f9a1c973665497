"""Imports a model package: a file in Python or another language, or a folder of them. This runs the user's code."""

from __future__ import annotations

import ast
import importlib.util
import itertools
import linecache
import pkgutil
import re
import sys
from pathlib import Path
from types import ModuleType

from life_engine.base.errors import ModelError, Place, model_failure, user_frames
from life_engine.base.model_kinds import ENDINGS, MODEL_KINDS, PYTHON, ModelKind, kind_of_file
from life_engine.modelling.model import Model

_serial = itertools.count()
_MAIN_ENDINGS = (*(end for kind in MODEL_KINDS.values() if kind.contains_models for end in kind.endings), *ENDINGS)


def load_model(path: Path) -> type[Model]:
    """Import the model in the file or folder `path`, and return its class. This runs the user's code.

    If some of the main file's models extend others, the most derived one is returned.

    Raises:
        ModelError: The import fails, or the package has no model or several.
    """
    path = path.resolve()
    entry = _entry_file(path) if path.is_dir() else path
    if (kind := kind_of_file(entry)) and kind.loader and entry.is_file():
        loaded: type[Model] = pkgutil.resolve_name(kind.loader)(entry)
        return loaded
    module = _import(entry)
    models = [
        value
        for value in dict.fromkeys(each for each in vars(module).values() if isinstance(each, type))
        if issubclass(value, Model) and value is not Model
    ]
    leaves = [model for model in models if not any(other is not model and issubclass(other, model) for other in models)]
    if not leaves:
        raise ModelError(f"{entry.name} defines no model. Add a class that extends life_engine.Model.")
    if len(leaves) > 1:
        raise ModelError(f"{entry.name} defines several models ({', '.join(m.__name__ for m in leaves)}). Keep one.")
    return leaves[0]


def kind_of_package(path: Path) -> ModelKind:
    """The kind of the model in the file or folder `path`, by its main file. None of its code runs."""
    return kind_of_file(_entry_file(path) if path.is_dir() else path) or PYTHON


def _entry_file(folder: Path) -> Path:
    others = {file: kind for file in sorted(folder.iterdir()) if (kind := kind_of_file(file)) and kind is not PYTHON}
    leading = [file for file, kind in others.items() if kind.contains_models]
    for file in (*(leading if len(leading) == 1 else ()), *(folder / f"model{ending}" for ending in _MAIN_ENDINGS)):
        if file.is_file():
            return file
    candidates = leading or [file for file in sorted(folder.glob("*.py")) if _extends_model(file)] or list(others)
    if len(candidates) != 1:
        found = f"several files ({', '.join(f.name for f in candidates)})" if candidates else "no file"
        ending = candidates[0].suffix if candidates else ".py"
        what = "with a class that extends Model" if ending == ".py" else "that hold a model"
        raise ModelError(f"The model package has {found} {what}. Name the main file model{ending}.")
    return candidates[0]


def _extends_model(file: Path) -> bool:
    try:
        tree = ast.parse(file.read_bytes(), str(file))
    except SyntaxError as error:
        raise _syntax_error(error, file) from None
    classes = (node for node in tree.body if isinstance(node, ast.ClassDef))
    return any(ast.unparse(base).split(".")[-1] == "Model" for node in classes for base in node.bases)


def _syntax_error(error: SyntaxError, file: Path) -> ModelError:
    return model_failure(
        [Place(error.filename or str(file), error.lineno or 1, "<module>")], f"SyntaxError: {error.msg}"
    )


def _import(entry: Path) -> ModuleType:
    """Import a file so that its neighbours are found by both plain and relative imports."""
    if entry.suffix.lower() != ".py" or not entry.is_file():
        endings = ", ".join(ENDINGS)
        raise ModelError(f"{entry.name} is not a Python file. A model is a file ({endings}), a folder or a zip.")
    package = ModuleType(f"_life_model_{next(_serial)}")
    package.__path__ = [str(entry.parent)]
    spec = importlib.util.spec_from_loader(f"{package.__name__}.{entry.stem.replace('.', '_')}", loader=None)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    module.__file__ = str(entry)
    sys.modules.update({package.__name__: package, module.__name__: module})
    sys.path.append(str(entry.parent))
    try:
        exec(compile(entry.read_bytes(), str(entry), "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise _syntax_error(error, entry) from None
    except (Exception, SystemExit) as error:
        for cause in (error, error.__cause__):  # Python 3.11 wraps what a declaration in a class raises
            if isinstance(cause, ModelError):
                raise cause from None
        raise model_failure(user_frames(error), f"{type(error).__name__}: {error}{_too_early(error)}") from None
    finally:
        sys.path.remove(str(entry.parent))
    return module


def _too_early(error: BaseException) -> str:
    """Advice for a NameError in an annotation. Agents and their model name each other, so one is named too early."""
    if not isinstance(error, NameError) or not (frames := user_frames(error)):
        return ""
    source = "".join(linecache.getlines(frames[-1].file))
    if (
        re.search(rf"^class {error.name}\b", source, re.MULTILINE)
        and "from __future__ import annotations" not in source
    ):
        return ". Begin the file with `from __future__ import annotations`, so that annotations can name later classes."
    return ""
