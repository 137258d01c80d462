"""The manual's page of views, made from the database's comments. Run this module to write it again."""

from itertools import groupby

from sqlalchemy import text

from isohyet.api.session import transaction
from tests.support.servers import ROOT

PAGE = ROOT / "docs/reference/views.md"
_COMMENTS = """
SELECT c.relname, obj_description(c.oid), a.attname, col_description(c.oid, a.attnum)
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
WHERE c.relnamespace = 'report'::regnamespace ORDER BY c.relname, a.attnum
"""
_INTRO = """# The `report` views

This page is made from the views' own comments. Later releases add views and columns, and remove none. `study` and
`version` name a result, and `is_latest` marks a study's newest. Twins in US units are given in brackets.
"""


def data_dictionary(conn):
    lines = [_INTRO]
    for (view, comment), rows in groupby(conn.execute(text(_COMMENTS)), key=lambda row: tuple(row[:2])):
        columns = {name: str(meaning) for *_, name, meaning in rows}
        twins = {
            meaning.split(" in ")[0]: name
            for name, meaning in columns.items()
            if meaning.split(" in ")[0] in columns
        }
        keys = [name for name in ("study", "version", "is_latest") if name in columns]
        keyed = f" Has {', '.join(f'`{name}`' for name in keys)}." if keys else ""
        lines += [f"## {view}\n\n{comment}{keyed}\n", "| Column | Meaning |\n|---|---|"]
        lines += [
            f"| `{name}`{f' (`{twins[name]}`)' if name in twins else ''} | {meaning} |"
            for name, meaning in columns.items()
            if name not in (*keys, *twins.values())
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    with transaction() as connection:
        PAGE.write_text(data_dictionary(connection))
