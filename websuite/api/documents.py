"""The routes of a resource that is only a form stored in a project."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Response

from services.projects.documents import Documents
from services.projects.history import RevisionView
from services.tables.projects import Right
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.etags import Editing, tagged


def document_routes(path: str, tag: str, documents: Documents[Any, Any]) -> APIRouter:
    """Return a router that creates, lists, reads, updates and deletes the resources of `documents`.

    `path` is their segment in a URL, such as "plans", and `tag` is their section in the API reference.
    """
    router, view, noun = APIRouter(tags=[tag]), documents.view, documents.table.noun.lower()
    in_project, by_id = f"/projects/{{project_id}}/{path}", f"/{path}/{{id}}"

    def create(caller: Calling, project_id: PathId, form: Any, response: Response) -> Any:
        return tagged(response, documents.create(caller, project_id, form), documents.form)

    def listing(caller: Calling, project_id: PathId, paging: Paged) -> Any:
        return documents.listing(caller, project_id, paging)

    def read(caller: Calling, id: PathId, response: Response) -> Any:
        return tagged(response, documents.read(caller, id), documents.form)

    def update(caller: Editing, id: PathId, form: Any, response: Response) -> Any:
        return tagged(response, documents.update(caller, id, form), documents.form)

    def delete(caller: Calling, id: PathId) -> None:
        documents.remove(caller, id)

    create.__annotations__["form"] = update.__annotations__["form"] = documents.form
    shown, deleters = documents.table.noun, "owners and admins" if documents.right_to_delete is Right.OWN else "editors"
    create.__doc__ = f"Create a {shown} in the project. Only its editors may."
    listing.__doc__ = f"List the project's {shown}s, the oldest first."
    read.__doc__ = f"Get one {shown}. Only the project's members may."
    update.__doc__ = f"Replace the {shown}. Runs that were started from it stay as they are."
    delete.__doc__ = f"Delete the {shown}, once nothing uses it. Only {deleters} may."
    router.post(in_project, name=f"create_{noun}", response_model=view, status_code=201)(create)
    router.get(in_project, name=f"list_{noun}s", response_model=Page.__class_getitem__(view))(listing)
    router.get(by_id, name=f"read_{noun}", response_model=view)(read)
    router.put(by_id, name=f"update_{noun}", response_model=view)(update)
    router.delete(by_id, name=f"delete_{noun}", status_code=204)(delete)
    if documents.has_history:
        _add_history_routes(router, path, documents)
    return router


def _add_history_routes(router: APIRouter, path: str, documents: Documents[Any, Any]) -> None:
    noun, revisions = documents.table.noun, f"/{path}/{{id}}/revisions"

    def listing(caller: Calling, id: PathId, paging: Paged) -> Page[RevisionView]:
        return documents.revisions(caller, id, paging)

    def restore(caller: Editing, id: PathId, number: Annotated[int, Path(ge=1, lt=2**31)], response: Response) -> Any:
        return tagged(response, documents.restore(caller, id, number), documents.form)

    listing.__doc__ = f"List what the {noun} was after each save, and who saved it, the newest first."
    restore.__doc__ = f"Save an earlier state of the {noun} again. The later ones stay in its history."
    router.get(revisions, name=f"list_{noun.lower()}_revisions")(listing)
    router.post(f"{revisions}/{{number}}/restore", name=f"restore_{noun.lower()}", response_model=documents.view)(
        restore
    )
