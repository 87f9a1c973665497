"""Projects, their members and their scenarios."""

from fastapi import APIRouter, Response

from services import withheld
from services.projects import members, removal
from services.projects import service as projects
from services.projects.members import MemberForm, MemberRight, MemberView
from services.projects.service import NewProjectForm, ProjectForm, ProjectView
from services.scenarios.service import scenarios
from services.uses import Uses
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.documents import document_routes
from websuite.api.etags import Editing, tagged

_projects = APIRouter(prefix="/projects", tags=["Projects"])


@_projects.post("", status_code=201)
def create_project(caller: Calling, form: NewProjectForm) -> ProjectView:
    """Create a project. The caller becomes its owner."""
    return projects.create(caller, form)


@_projects.get("")
def list_projects(caller: Calling, paging: Paged) -> Page[ProjectView]:
    """List the projects of which the caller is a member."""
    return projects.listing(caller, paging)


@_projects.get("/{project_id}")
def read_project(caller: Calling, project_id: PathId, response: Response) -> ProjectView:
    """Get a project, with the caller's right on it."""
    return tagged(response, projects.read(caller, project_id), ProjectForm)


@_projects.put("/{project_id}")
def update_project(caller: Editing, project_id: PathId, form: ProjectForm, response: Response) -> ProjectView:
    """Change a project's name and description."""
    return tagged(response, projects.update(caller, project_id, form), ProjectForm)


@_projects.delete("/{project_id}", status_code=204)
def delete_project(caller: Calling, project_id: PathId, erase: bool = False) -> None:
    """Delete a project with its datasets, models, plans, runs and results.

    Only owners and admins may, and only while no run is active. Its shared datasets stay for the other projects that
    use them, unless `erase` is set.
    """
    removal.remove(caller, project_id, erase)


@_projects.get("/{project_id}/uses")
def list_uses_of_project(caller: Calling, project_id: PathId) -> Uses:
    """List what uses the project's datasets in other projects. Only owners and admins may."""
    return removal.uses_by_others(caller, project_id)


@_projects.get("/{project_id}/withheld")
def list_withheld(caller: Calling, project_id: PathId, paging: Paged) -> Page[withheld.Withheld]:
    """List the runs and studies that the caller may not open, because a dataset that they used is private again."""
    return withheld.listing(caller, project_id, paging)


@_projects.delete("/{project_id}/withheld/{id}", status_code=204)
def delete_withheld(caller: Calling, project_id: PathId, id: PathId) -> None:
    """Cancel a withheld run or study if it is still going, and delete it. Only owners and admins may."""
    withheld.remove(caller, project_id, id)


@_projects.get("/{project_id}/members")
def list_members(caller: Calling, project_id: PathId, paging: Paged) -> Page[MemberView]:
    """List a project's members, owners first."""
    return members.listing(caller, project_id, paging)


@_projects.post("/{project_id}/members", status_code=201)
def add_member(caller: Calling, project_id: PathId, form: MemberForm) -> MemberView:
    """Add a user who has an account to the project. Only owners and admins may."""
    return members.add(caller, project_id, form)


@_projects.get("/{project_id}/members/{user_id}")
def read_member(caller: Calling, project_id: PathId, user_id: PathId, response: Response) -> MemberView:
    """Get one member's right, with its ETag."""
    return tagged(response, members.read(caller, project_id, user_id), MemberRight)


@_projects.put("/{project_id}/members/{user_id}")
def update_member(
    caller: Editing, project_id: PathId, user_id: PathId, form: MemberRight, response: Response
) -> MemberView:
    """Change a member's right. Only owners and admins may. A project always keeps an owner."""
    return tagged(response, members.update(caller, project_id, user_id, form), MemberRight)


@_projects.delete("/{project_id}/members/{user_id}", status_code=204)
def remove_member(caller: Calling, project_id: PathId, user_id: PathId) -> None:
    """Remove a member. Owners and admins may remove anyone, and any member may remove themselves."""
    members.remove(caller, project_id, user_id)


router = APIRouter()
router.include_router(_projects)
router.include_router(document_routes("scenarios", "Scenarios", scenarios))
