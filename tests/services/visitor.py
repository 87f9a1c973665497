"""Someone with no account who has a published page's address, and asks for all that it offers."""

import io
import zipfile

import pyarrow.parquet as pq


def publish(staged, by="owner", status=None, **form):
    form = {"kind": "run", "id": staged.ids["runs"], "title": "A walk"} | form
    return staged.people[by]("POST /published", status, **form)


def readable(name, content):
    """A download as text in which a marker can be found."""
    if name.endswith(".parquet"):
        table = pq.read_table(io.BytesIO(content))
        return f"{table.schema} {table.to_pydict()}".encode()
    if name.endswith(".zip"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return b"\n".join(each.encode() + readable(each, archive.read(each)) for each in archive.namelist())
    return content


def everything(visitor, link):
    """Each answer that the page leads to, by its path below the page."""
    page = visitor(f"GET {link}")
    paths = ["", *(f"/downloads/{each['name']}" for each in page["downloads"])]
    for number, panel in enumerate(page["panels"]):
        paths += [f"/panels/{number}", f"/panels/{number}?tick=2"]
        if panel["kind"] == "network":
            paths.append(f"/links/{panel['layer']}/network?colour={panel['colour'] or ''}")
    if page["replay"]:
        contents = page["contents"]
        paths += ["/scenery", *(f"/raster?name={each['name']}" for each in visitor(f"GET {link}/scenery")["rasters"])]
        for each in visitor(f"GET {link}/backgrounds")["items"]:
            paths += ["/backgrounds", f"/backgrounds/{each['id']}?box=0&box=0&box=100&box=100"]
        paths += [f"/grid?name={each['name']}" for each in contents["indicators"] if each["grid"]]
        paths += [f"/links/{each['name']}/frame" for each in contents["links"]]
        for layer in contents["layers"]:
            fields = "&".join(f"fields={each['name']}" for each in layer["fields"])
            paths += [f"/layers/{layer['name']}/frame?{fields}", f"/layers/{layer['name']}/agents/0"]
    answers = {path: visitor.send("GET", link + path) for path in paths}
    assert {path: each.text for path, each in answers.items() if not each.is_success} == {}
    return {path: readable(path, each.content) for path, each in answers.items()}
