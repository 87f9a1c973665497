"""Publishing a page in the browser, and visiting it with no account."""

import contextlib
import http.server
import threading

from playwright.sync_api import expect

from tests.websuite.browsing import fill, press, serious_violations, settled

PHONE = {"width": 375, "height": 740}
TITLE = 'How far? <img src=x onerror="alert(1)">'
TEXT = "They walk <b>east</b>.\n\n<script>alert(2)</script> [and](javascript:alert(3)) on."


@contextlib.contextmanager
def phone(browser):
    """A phone with no cookies. Its console may show only refusals."""
    context = browser.new_context(viewport=PHONE, has_touch=True)
    context.set_default_timeout(120_000)
    page, errors = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: errors.append(dialog.message))
    yield page
    context.close()
    assert [each for each in errors if "status of 404" not in each and "frame-ancestors" not in each] == []


@contextlib.contextmanager
def another_site(body):
    """The address of a page of another origin, on loopback."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(f"<!doctype html><title>Blog</title>{body}".encode())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{site.server_port}/"
        finally:
            site.shutdown()


def is_tidy(page):
    settled(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert serious_violations(page) == []


def publish_in(page, *parts):
    """Fill in the dialog, and give the address and the code for a frame."""
    fill(page, "Title", TITLE)
    fill(page, "Authors", "Ann Other")
    fill(page, "Your text", TEXT)
    for part in parts:
        page.get_by_role("checkbox", name=part, exact=True).check()
    expect(page.get_by_role("dialog").get_by_role("button", name="Publish")).to_be_enabled()
    assert serious_violations(page) == []
    press(page.get_by_role("dialog"), "Publish")
    shown = [page.get_by_label(label, exact=True).input_value() for label in ("Address", "Code for another web page")]
    press(page, "Done")
    return shown
