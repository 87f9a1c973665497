"""Projects."""

from __future__ import annotations

from deimos.records import Record
from services.platform import Caller
from services.projects import access
from services.projects.tables import Member, Project, Right
from services.views import Name, Page, Paging, Prose, View, page


class ProjectForm(Record):
    name: Name
    description: Prose = ""


class ProjectView(View):
    name: str
    description: str


def create(caller: Caller, form: ProjectForm) -> ProjectView:
    caller.session.add(project := Project(**form.model_dump()))
    caller.session.flush()
    caller.session.add(Member(project_id=project.id, user_id=caller.user.id, right=Right.OWN))
    caller.session.commit()
    return ProjectView.model_validate(project)


def listing(caller: Caller, paging: Paging) -> Page[ProjectView]:
    return page(caller.session, access.visible_projects(caller), paging, ProjectView)


def read(caller: Caller, project_id: str) -> ProjectView:
    access.require(caller, project_id, Right.VIEW)
    return ProjectView.model_validate(caller.session.get_one(Project, project_id))


def update(caller: Caller, project_id: str, form: ProjectForm) -> ProjectView:
    access.require(caller, project_id, Right.EDIT)
    project = caller.session.get_one(Project, project_id)
    project.name, project.description = form.name, form.description
    caller.session.commit()
    return ProjectView.model_validate(project)
