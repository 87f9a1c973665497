"""Commands that sign in to a server, and work with its projects, datasets, models and plans.

`login` signs in to `url` as `name`, and with `password_stdin` reads the password from a pipe. The other commands use
the token that it saves. `api` sends any `method` to a `path`, with a `body` of JSON.
"""

from __future__ import annotations

import json
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from life_engine.base.errors import UserError
from mars.listing import AsJson, print_one, print_rows, printable

if TYPE_CHECKING:
    from mars.client import Client

Project = Annotated[str, typer.Argument(help="A project's name or id.")]
NewName = Annotated[str | None, typer.Option(help="The name of the new project.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]

projects = typer.Typer(name="projects", help="Projects and their members.", no_args_is_help=True)
datasets = typer.Typer(name="datasets", help="A project's datasets.", no_args_is_help=True)
models = typer.Typer(name="models", help="A project's models.", no_args_is_help=True)
plans = typer.Typer(name="plans", help="A project's plans.", no_args_is_help=True)


def connect() -> Client:
    """Return a client for the server in MARS_URL, or else for the one that `mars login` saved."""
    from mars.client import Client

    return Client()


def list_in(project: str, what: str, **query: Any) -> list[dict[str, Any]]:
    """Fetch the whole list `what`, such as "runs", of the `project` with this name or id, filtered by `query`."""
    client = connect()
    return client.items(f"/projects/{client.project(project)['id']}/{what}", **query)


def _json(option: str, text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise UserError(f"{option} is not JSON: {error}.") from None


def login(
    url: Annotated[str, typer.Argument(help="The server's address, or the link that `mars serve` prints.")],
    name: Annotated[str | None, typer.Option(help="Left out: it is asked for.")] = None,
    password_stdin: Annotated[bool, typer.Option("--password-stdin", help="Read the password from a pipe.")] = False,
) -> None:
    """Sign in to a server, and keep an API token for the other commands and for mars.Client()."""
    from mars.client import Client
    from mars.client.login import Login, save_login

    if "#sign-in=" in url:
        client = Client.from_link(url)
    else:
        name = name or typer.prompt("Name")
        typed = sys.stdin.readline().rstrip("\r\n") if password_stdin else typer.prompt("Password", hide_input=True)
        client = Client.sign_in(url, name, typed)
    user, token = client.get("/me"), client.post("/me/tokens", name=f"mars login on {socket.gethostname()}")
    save_login(Login(client.url, token["secret"]))
    client.delete("/session")
    print(printable(f"Signed in to {client.url} as {user['name']}, until {token['expires_at'][:10]}."))


def logout() -> None:
    """Revoke and forget the token that `mars login` kept."""
    from mars.client import Client
    from mars.client.login import login_file, saved_login

    saved = saved_login()
    Client(saved.url, saved.token).delete("/session")
    login_file().unlink()


def api(
    method: Annotated[Literal["GET", "POST", "PUT", "DELETE"], typer.Argument(case_sensitive=False)],
    path: Annotated[str, typer.Argument(help="What follows /api/v1, such as /admin/workers.")],
    body: Annotated[str | None, typer.Argument(help="JSON.")] = None,
) -> None:
    """Call any route of a server, and print its answer. The server's /api/reference lists them."""
    with connect().stream(method, path, json=body and _json("BODY", body)) as response:
        if sys.stdout.isatty():
            print(printable(response.read().decode(errors="replace")))
        else:
            sys.stdout.buffer.writelines(response.iter_bytes())


@projects.command("list")
def list_projects(as_json: AsJson = False) -> None:
    """List the projects of which you are a member."""
    print_rows(connect().items("/projects"), "id name right created_at", as_json)


@projects.command("create")
def create_project(name: str, description: str = "", as_json: AsJson = False) -> None:
    """Make a project that you own."""
    print_one(connect().post("/projects", name=name, description=description), "id name", as_json)


@projects.command("example")
def copy_example(
    example: Annotated[str, typer.Argument(help="An example's name, such as savanna.")],
    name: NewName = None,
    as_json: AsJson = False,
) -> None:
    """Make a project with an example's model, generated data, plans and dashboard."""
    print_one(connect().copy_example(example, name), "id name", as_json)


@projects.command("copy")
def copy_project(project: Project, name: NewName = None, as_json: AsJson = False) -> None:
    """Copy a project, without its members, runs and studies."""
    client = connect()
    print_one(client.copy_project(client.project(project), name), "id name", as_json)


@projects.command("export")
def export_project(project: Project, file: Annotated[Path, typer.Argument(help="The zip to write.")]) -> None:
    """Save a project as one file, without its members, runs and studies."""
    client = connect()
    client.export_project(client.project(project), file)


@projects.command("import")
def import_project(
    file: Annotated[Path, typer.Argument(help="What `mars projects export` wrote, on any server.")],
    name: NewName = None,
    as_json: AsJson = False,
) -> None:
    """Make a project from an exported file."""
    print_one(connect().import_project(file, name), "id name", as_json)


@projects.command("delete")
def delete_project(project: Project, yes: Yes = False) -> None:
    """Delete a project with its datasets, models, runs and results."""
    found = (client := connect()).project(project)
    if yes or typer.confirm(printable(f'Delete "{found["name"]}" with all its data and results?'), abort=True):
        client.delete(f"/projects/{found['id']}")


@projects.command("members")
def list_members(project: Project, as_json: AsJson = False) -> None:
    """List a project's members, with their rights."""
    print_rows(list_in(project, "members"), "name right", as_json)


@projects.command("share")
def share(project: Project, user: str, right: Literal["view", "edit", "own", "none"] = "view") -> None:
    """Give a user a right on a project. The right `none` removes them."""
    client = connect()
    path = f"/projects/{client.project(project)['id']}/members"
    member = next((each for each in client.items(path) if each["name"].casefold() == user.casefold()), None)
    if member is None and right == "none":
        raise UserError(f'"{user}" is not a member. `mars projects members` lists them.')
    if member is None:
        client.post(path, name=user, right=right)
    elif right == "none":
        client.delete(f"{path}/{member['user_id']}")
    else:
        client.put(f"{path}/{member['user_id']}", right=right)


@datasets.command("list")
def list_datasets(project: Project, as_json: AsJson = False) -> None:
    """List a project's datasets."""
    print_rows(list_in(project, "datasets"), "id name file_name shared ready created_at", as_json)


@datasets.command("upload")
def upload_dataset(
    project: Project,
    file: Annotated[Path, typer.Argument(help="The main file. Its sidecars are uploaded too.")],
    name: Annotated[str | None, typer.Option(help="Left out: the file's name.")] = None,
    options: Annotated[str, typer.Option(help='How to read it, as JSON: {"x": "lon", "y": "lat"}')] = "{}",
    shared: Annotated[bool, typer.Option("--shared", help="Every user may read and use it.")] = False,
    as_json: AsJson = False,
) -> None:
    """Upload a GIS or table file."""
    if not isinstance(reading := _json("--options", options), dict):
        raise UserError('--options is not a JSON object. Write it as {"crs": "EPSG:4326"}.')
    client = connect()
    dataset = client.upload_dataset(client.project(project), file, reading, name=name, shared=shared)
    _print_dataset(dataset, "id name ready", as_json)


@datasets.command("update")
def update_dataset(
    dataset: Annotated[str, typer.Argument(help="The id of its newest version.")],
    file: Annotated[Path, typer.Argument(help="The main file. Its sidecars are uploaded too.")],
    move: Annotated[bool, typer.Option("--move", help="Move your SimConfigs and scenarios to it.")] = False,
    as_json: AsJson = False,
) -> None:
    """Upload the next version of a dataset, which is read with the same options, and say what changed."""
    version = connect().upload_version(dataset, file, move=move)
    _print_dataset(version, "id name number ready", as_json)
    for change in () if as_json else version["changes"]:
        print(printable(f"{change['what']}: {change['before'] or 'none'} -> {change['after'] or 'none'}"))


def _print_dataset(dataset: dict[str, Any], columns: str, as_json: bool) -> None:
    print_one(dataset, columns, as_json)
    for finding in dataset["findings"]:
        print(printable(f"{finding['severity'].capitalize()}: {finding['message']}"), file=sys.stderr)


@datasets.command("download")
def download_dataset(dataset: Annotated[str, typer.Argument(help="A dataset's id.")], file: Path) -> None:
    """Download the original. A file with sidecars comes as a zip."""
    connect().download(f"/datasets/{dataset}/original", file)


@models.command("list")
def list_models(project: Project, as_json: AsJson = False) -> None:
    """List every version of a project's models."""
    print_rows(list_in(project, "models"), "id name number state created_at", as_json)


@models.command("upload")
def upload_model(
    project: Project,
    path: Annotated[Path, typer.Argument(help="A .py file, a folder or a zip.")],
    name: Annotated[str | None, typer.Option(help="Left out: the file's name.")] = None,
    as_json: AsJson = False,
) -> None:
    """Upload the next version of a model, and wait until it is checked."""
    client = connect()
    print_one(client.upload_model(client.project(project), path, name), "id name number state", as_json)


@models.command("share")
def share_model(
    model: Annotated[str, typer.Argument(help="A version's id.")],
    undo: Annotated[bool, typer.Option("--undo", help="Take it out of the catalogue.")] = False,
) -> None:
    """Put a model version into the catalogue, where every user can read and copy it."""
    connect().share_model(model, shared=not undo)


@models.command("catalogue")
def search_models(
    text: Annotated[str, typer.Argument(help="Words to search for.")] = "", as_json: AsJson = False
) -> None:
    """List the model versions that developers have shared."""
    print_rows(connect().items("/models", text=text), "id name number shared_by created_at", as_json)


@models.command("use")
def use_model(
    project: Project,
    model: Annotated[str, typer.Argument(help="The id of a version in the catalogue.")],
    name: Annotated[str | None, typer.Option(help="Left out: its name in the catalogue.")] = None,
    as_json: AsJson = False,
) -> None:
    """Copy a model version from the catalogue into a project."""
    client = connect()
    print_one(client.use_model(client.project(project), model, name), "id name number state", as_json)


@plans.command("list")
def list_plans(project: Project, as_json: AsJson = False) -> None:
    """List a project's plans. `mars submit` makes one, and `mars runs start` runs it."""
    print_rows(list_in(project, "plans"), "id name created_at", as_json)


COMMANDS = [login, logout, api, projects, datasets, models, plans]
