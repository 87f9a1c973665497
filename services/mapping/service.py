"""Reviews and completes a mapping that need not be saved. It works from a model's interface, never from its code.

`caller` needs the right to view the project `project_id`. A model that has not passed its check raises `Conflict`.
"""

from __future__ import annotations

from pydantic import Field

from deimos.compilation import Compilation, Invalid
from deimos.findings import Report
from services.compilations.service import SelectionForm
from services.datasets.service import read_with
from services.errors import Conflict
from services.models.named_files import named_files
from services.platform import Caller
from services.projects import access
from services.tables.models import ModelVersion
from services.tables.projects import Right
from services.views import Id, Name
from shuttle import suggestions
from shuttle.completeness import check_complete
from shuttle.interface import ModelInterface
from shuttle.language.functions import FUNCTIONS
from shuttle.mapping import Review, review
from shuttle.network_help import NetworkPreviews, mend_networks, network_layers, preview_networks
from shuttle.problems import Choice, MappingProblem, Problems
from shuttle.simconfig import Mapping


class MappingDraftForm(SelectionForm):
    """A mapping that is being edited, with its model, scenario and datasets."""

    name: Name | None = Field(None, description="Not used; a SimConfigForm can be sent as it is")
    model_id: Id
    mapping: Mapping = Mapping()


class FunctionHelp(Report):
    """A function that a mapping's expressions can call."""

    name: str
    signature: str
    help: str


def _interface(caller: Caller, project_id: str, form: MappingDraftForm) -> ModelInterface:
    access.require(caller, project_id, Right.VIEW)
    version = access.referenced(caller, ModelVersion, form.model_id, project_id)
    if version.interface is None:
        raise Conflict(f'The model "{version.name}" has not passed its check, so its fields are not known.')
    return ModelInterface.model_validate(version.interface)


def check(caller: Caller, project_id: str, form: MappingDraftForm) -> Review:
    """Review the mapping in `form` against its model and data. Errors in the data are returned as problems too.

    It commits, and blocks while DEIMOS compiles the datasets.
    """
    interface, problems = _interface(caller, project_id, form), Problems()
    selection = form.selection(caller, project_id)
    caller.session.commit()  # no transaction stays open meanwhile
    try:
        compilation, left_out = selection.compiled_for(form.mapping, caller.platform.files)
    except Invalid as invalid:
        for finding in (each for each in invalid.findings if each.severity == "error"):
            choices = [Choice(label=each.label, settings={}, options=each.options) for each in finding.remedies]
            problems.found.append(MappingProblem(key=finding.place, message=finding.message, choices=choices))
        check_complete(interface, form.mapping, problems)
        return Review(ok=False, problems=problems.found)
    for finding in left_out:
        problems.warn(finding.place, finding.message)
    reviewed = review(interface, form.mapping, compilation)
    reviewed.problems += problems.found
    return reviewed


def suggest(caller: Caller, project_id: str, form: MappingDraftForm) -> suggestions.Suggestions:
    """Suggest how to complete the mapping in `form`, from the datasets' contents and the files that the model names.

    Unreadable datasets are left out. For a model with a network, it commits, and blocks while DEIMOS compiles.
    """
    interface = _interface(caller, project_id, form)
    named = named_files(caller.platform.files, caller.session.get_one(ModelVersion, form.model_id))
    read = {name: read_with(caller, project_id, each, form.options.get(each)) for name, each in form.datasets.items()}
    described = {name: each.content for name, each in read.items() if each.content}
    file_names = {name: each.file_name for name, each in read.items()}
    found = suggestions.suggest(interface, form.mapping, described, named, file_names)
    if compilation := _compiled_networks(caller, project_id, form, interface, found.mapping):
        found.suggestions += mend_networks(interface, found.mapping, compilation)
    return found


def _compiled_networks(
    caller: Caller, project_id: str, form: MappingDraftForm, interface: ModelInterface, mapping: Mapping
) -> Compilation | None:
    """The datasets that the network layers of `mapping` need. None if it has none, or if they have errors."""
    layers = {layer.name: mapping.layers[layer.name] for layer in network_layers(interface, mapping)}
    if not layers:
        return None
    wanted = Mapping(layers=layers)
    needed = {name: each for name, each in form.datasets.items() if wanted.mentions(name)}
    options = {each: given for each, given in form.options.items() if each in needed.values()}
    selection = form.model_copy(update={"datasets": needed, "options": options}).selection(caller, project_id)
    caller.session.commit()  # no transaction stays open meanwhile
    try:
        return selection.compiled_for(wanted, caller.platform.files)[0]
    except Invalid:
        return None


def networks(caller: Caller, project_id: str, form: MappingDraftForm) -> NetworkPreviews:
    """Count and draw the pieces of each network in the mapping in `form`. It commits, and blocks as `check` does."""
    interface = _interface(caller, project_id, form)
    compilation = _compiled_networks(caller, project_id, form, interface, form.mapping)
    return preview_networks(interface, form.mapping, compilation) if compilation else NetworkPreviews()


def functions() -> list[FunctionHelp]:
    """The signature and help text of every function in the mapping language."""
    return [FunctionHelp(name=name, signature=each.signature, help=each.help) for name, each in FUNCTIONS.items()]
