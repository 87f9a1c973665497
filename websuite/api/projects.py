"""Projects, their members and their scenarios."""

from fastapi import APIRouter

from services.projects import members
from services.projects import service as projects
from services.projects.members import MemberForm, MemberRight, MemberView
from services.projects.service import NewProjectForm, ProjectForm, ProjectView
from services.scenarios.service import scenarios
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.documents import document_routes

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
def read_project(caller: Calling, project_id: PathId) -> ProjectView:
    """Get a project, with the caller's right on it."""
    return projects.read(caller, project_id)


@_projects.put("/{project_id}")
def update_project(caller: Calling, project_id: PathId, form: ProjectForm) -> ProjectView:
    """Change a project's name and description."""
    return projects.update(caller, project_id, form)


@_projects.delete("/{project_id}", status_code=204)
def delete_project(caller: Calling, project_id: PathId) -> None:
    """Delete a project with its datasets, models, plans, runs and results.

    Only owners and admins may, and only while no run is active.
    """
    projects.remove(caller, project_id)


@_projects.get("/{project_id}/members")
def list_members(caller: Calling, project_id: PathId, paging: Paged) -> Page[MemberView]:
    """List a project's members, owners first."""
    return members.listing(caller, project_id, paging)


@_projects.post("/{project_id}/members", status_code=201)
def add_member(caller: Calling, project_id: PathId, form: MemberForm) -> MemberView:
    """Add a user who has an account to the project. Only owners and admins may."""
    return members.add(caller, project_id, form)


@_projects.put("/{project_id}/members/{user_id}")
def update_member(caller: Calling, project_id: PathId, user_id: PathId, form: MemberRight) -> MemberView:
    """Change a member's right. Only owners and admins may. A project always keeps an owner."""
    return members.update(caller, project_id, user_id, form)


@_projects.delete("/{project_id}/members/{user_id}", status_code=204)
def remove_member(caller: Calling, project_id: PathId, user_id: PathId) -> None:
    """Remove a member. Owners and admins may remove anyone, and any member may remove themselves."""
    members.remove(caller, project_id, user_id)


router = APIRouter()
router.include_router(_projects)
router.include_router(document_routes("scenarios", "Scenarios", scenarios))
