"""What every kind of result can do: show itself, give its tables as rows, save and load."""

from typing import Any

from .display import Displayable
from .encoding import Storable, class_of_kind
from .errors import InputError, suggestion
from .storage import PathLike, opened_document, save_document

Rows = list[dict[str, object]]

KIND_OF_VERSION_1 = "result"
"""Files of format version 1 name no kind, since there was only this one."""


class AnyResult(Storable, Displayable):
    """The base of every result. A subclass is a dataclass that names its `kind`, and has `tables` and `summary`."""

    def tables(self) -> dict[str, Rows]:
        """Each table by its name, the main one first."""
        raise NotImplementedError

    def rows(self, table: str | None = None) -> Rows:
        """A table as a list of dicts, which `pandas.DataFrame` and `csv.DictWriter` take. See `tables`."""
        tables = self.tables()
        if table is not None and table not in tables:
            raise InputError(f"There is no table {table!r}. {suggestion(str(table), tables)}")
        main_table = next(iter(tables))
        return tables[table or main_table]

    def save(self, path: PathLike) -> None:
        """Write versioned JSON that `Result.load` reads."""
        save_document(path, "result", {"result_kind": self.kind_in_files, **self.to_json()})

    @classmethod
    def load(cls, path: PathLike) -> Any:
        """Open a saved result of any kind."""
        with opened_document(path, "result") as data:
            kind = KIND_OF_VERSION_1 if data["format_version"] == 1 else data["result_kind"]
            result = class_of_kind(kind).from_json(data)
            if not isinstance(result, AnyResult):
                raise ValueError("it holds no result")
            result.tables()  # Damage should show now, with the file's name.
            return result
