"""GMX: a set in each column."""

from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.gmt import name_in
from setsweep.readers.text import tables


def add_gmx(rows: tables.Rows, collection: Collection) -> None:
    start = next((i for i, (_, cells) in enumerate(rows.head) if not tables.is_comment(cells)), 0)
    first, keys = rows.head[start][0], tables.trimmed(rows.head[start][1])
    descriptions = [""] * len(keys)
    members: list[list[str]] = [[] for _ in keys]
    for row in rows.after(start + 1):
        tables.check_width(rows.path, row, len(keys), 1)
        # By line number, since a line of empty descriptions is blank.
        if row[0] == first + 1:
            descriptions = row[1] + descriptions
        else:
            for column, cell in zip(members, row[1], strict=False):
                column.append(cell)
    for key, description, column in zip(keys, descriptions, members, strict=False):
        if key:
            collection.add(key, name_in(description), column)
