"""The five routes of a resource that is only a form stored in a project."""

from typing import Any

from fastapi import APIRouter

from services.projects.documents import Documents
from services.tables.projects import Right
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId


def document_routes(path: str, tag: str, documents: Documents[Any, Any]) -> APIRouter:
    """Return a router that creates, lists, reads, updates and deletes the resources of `documents`.

    `path` is their segment in a URL, such as "plans", and `tag` is their section in the API reference.
    """
    router, view, noun = APIRouter(tags=[tag]), documents.view, documents.table.noun.lower()
    in_project, by_id = f"/projects/{{project_id}}/{path}", f"/{path}/{{id}}"

    def create(caller: Calling, project_id: PathId, form: Any) -> Any:
        return documents.create(caller, project_id, form)

    def listing(caller: Calling, project_id: PathId, paging: Paged) -> Any:
        return documents.listing(caller, project_id, paging)

    def read(caller: Calling, id: PathId) -> Any:
        return documents.read(caller, id)

    def update(caller: Calling, id: PathId, form: Any) -> Any:
        return documents.update(caller, id, form)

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
    return router
