"""Projects and their scenarios."""

from fastapi import APIRouter

from services.projects import projects
from services.projects.projects import ProjectForm, ProjectView
from services.projects.scenarios import scenarios
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.documents import document_routes

router = APIRouter()
router.include_router(document_routes("scenarios", "Scenarios", scenarios))


@router.post("/projects", status_code=201, tags=["Projects"])
def create_project(caller: Calling, form: ProjectForm) -> ProjectView:
    return projects.create(caller, form)


@router.get("/projects", tags=["Projects"])
def list_projects(caller: Calling, paging: Paged) -> Page[ProjectView]:
    return projects.listing(caller, paging)


@router.get("/projects/{project_id}", tags=["Projects"])
def read_project(caller: Calling, project_id: PathId) -> ProjectView:
    return projects.read(caller, project_id)


@router.put("/projects/{project_id}", tags=["Projects"])
def update_project(caller: Calling, project_id: PathId, form: ProjectForm) -> ProjectView:
    return projects.update(caller, project_id, form)
