"""The groups of people who may call a route, and the ways to give a sound request for it."""

ADMINS = {"admin"}
OWNERS = {"owner"}
MANAGERS = OWNERS | ADMINS
DEVELOPERS = OWNERS | {"developer"}
SCIENTISTS = OWNERS | {"scientist"}
RUNNERS = DEVELOPERS | {"modeler"}
EDITORS = RUNNERS | SCIENTISTS
MEMBERS = EDITORS | {"viewer"}
USERS = MEMBERS | ADMINS | {"stranger"}
ANYONE = USERS | {"anonymous"}


def sends(who, **json):
    return who, {"json": json}


def asks(who, **query):
    return who, {"params": query}


def uploads(who, **files):
    return who, {"files": files}
