"""Writes a revision for what the tables have and the revisions lack: `python -m migrations "Add quotas."`."""

import re
import sys
from pathlib import Path

from alembic import command, config
from sqlalchemy import create_engine

folder = Path(__file__).parent
setup = config.Config()
setup.set_main_option("script_location", str(folder))
setup.set_main_option("file_template", "r%%(rev)s_%%(slug)s")
with create_engine("sqlite://").begin() as connection:
    setup.attributes["connection"] = connection
    command.upgrade(setup, "head")
    number = len(list(folder.glob("versions/r*.py"))) + 1
    command.revision(setup, sys.argv[1], autogenerate=True, rev_id=f"{number:04}")
(written,) = folder.glob(f"versions/r{number:04}_*.py")
text = re.sub(r"services\.database\.UtcDateTime\(.*?\)", "sa.DateTime(timezone=True)", written.read_text("utf-8"))
written.write_text(re.sub(r" *# ###.*\n", "", text), "utf-8")
