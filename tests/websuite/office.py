"""Two modellers with a browser each, and the project of the herds, which both may edit."""

from tests.services.herds import write_herds
from tests.services.team import FORMS
from tests.websuite.browsing import new_user, sign_in


class Office:
    """Ann is an owner, and Bob an editor. Both have only the default role. `client` is the admin's."""

    def __init__(self, server, browser, folder):
        self.server, self.client, self.errors = server, server.client, []
        self.project = self.client.post("/projects", name="Herds")["id"]
        self.path, self.home = f"/projects/{self.project}", f"{server.url}/projects/{self.project}"
        self.config = self.client.upload_simconfig(self.project, write_herds(folder))
        self.names = {}
        self.ann, self.bob = (self._page(browser, *each) for each in (("Ann", "own"), ("Bob", "edit")))

    def _page(self, browser, first_name, right):
        name = self.names[first_name] = new_user(self.server, "modeler", name=first_name)
        self.client.add_member(self.project, name, right)
        page = browser.new_context(viewport={"width": 1280, "height": 800}).new_page()
        page.set_default_timeout(120_000)
        page.on("console", self._note)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: dialog.accept())  # a test may leave a page with unsaved changes
        page.on("request", self._check_header)
        sign_in(page, self.server.url, name)
        return page

    def _note(self, message):
        """Refusals are what these tests are about."""
        if message.type == "error" and "the server responded with a status of 4" not in message.text:
            self.errors.append(message.text)

    def _check_header(self, request):
        if request.method == "PUT" and not request.headers.get("if-match"):
            self.errors.append(f"PUT {request.url} has no If-Match")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for page in (self.ann, self.bob):
            page.context.close()

    def simconfig(self, name, **changes):
        """A new one like the herds' own."""
        form = {key: self.config[key] for key in FORMS} | {"name": name} | changes
        return self.client.post(f"{self.path}/simconfigs", **form)["id"]

    def both_open(self, page):
        for each in (self.ann, self.bob):
            each.goto(f"{self.server.url}{page}")
