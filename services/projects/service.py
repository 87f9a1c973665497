"""Creating, reading, changing and deleting projects. `caller` is the signed-in user, and `project_id` names one."""

from __future__ import annotations

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import contains_eager

from deimos.records import Record
from services.accounts import audit
from services.etags import begin_edit
from services.platform import Caller
from services.projects import access
from services.tables.projects import Member, Project, Right, RightName
from services.views import Name, Page, Paging, Prose, View, page_of


class ProjectForm(Record):
    """A project's name and description."""

    name: Name
    description: Prose = ""


class NewProjectForm(ProjectForm):
    """A request for a new project."""

    example: Name | None = Field(None, description="The example model that it shows, which puts it in the gallery")


class ProjectView(View):
    """A project, with the caller's right on it."""

    name: str
    description: str
    example: str | None
    right: RightName = Field(description="The caller's")


def _view(member: Member) -> ProjectView:
    project, right = member.project, Right(member.right).label
    return ProjectView(
        **{name: getattr(project, name) for name in ProjectView.model_fields.keys() - {"right"}}, right=right
    )


def create(caller: Caller, form: NewProjectForm) -> ProjectView:
    """Make the project that `form` describes, with the caller as its owner, and commit."""
    project = Project(**form.model_dump())
    caller.session.add(member := Member(project=project, user_id=caller.user.id, right=Right.OWN))
    audit.record(caller, "project.create", project)
    caller.session.commit()
    return _view(member)


def listing(caller: Caller, paging: Paging) -> Page[ProjectView]:
    """The projects of which the caller is a member, the oldest first, as far as `paging` asks for them."""
    mine = select(Member).join(Project).options(contains_eager(Member.project)).where(Member.user_id == caller.user.id)
    return page_of([_view(each) for each in caller.session.scalars(mine.order_by(Project.created_at))], paging)


def read(caller: Caller, project_id: str) -> ProjectView:
    """The project, if the caller has the right to view it."""
    access.require(caller, project_id, Right.VIEW)
    return _view(caller.session.get_one(Member, (project_id, caller.user.id)))


def update(caller: Caller, project_id: str, form: ProjectForm) -> ProjectView:
    """Set the project's name and description from `form`, and commit. It needs the right to edit."""
    access.require(caller, project_id, Right.EDIT)
    begin_edit(caller, lambda: read(caller, project_id), ProjectForm)
    project = caller.session.get_one(Project, project_id)
    project.name, project.description = form.name, form.description
    audit.record(caller, "project.update", project)
    caller.session.commit()
    return read(caller, project_id)
