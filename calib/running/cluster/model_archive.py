"""A user's model files, packed for machines that do not share our disk, system or Python."""

import os
import posixpath
import sys
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from calib.errors import CalibError
from calib.model import sources
from calib.model.records import Recipe

DATA_BYTES = 50_000_000
_DATABASES = (".db", ".sqlite", ".sqlite3")


@dataclass(frozen=True)
class ModelArchive:
    """Paths are text with forward slashes, since a pickled Path loads only where it was made."""

    recipe: dict[str, Any]
    files: dict[str, bytes]
    data_inodes: dict[str, int]  # of the files that are not the model's code, but named in it
    named: dict[str, str]  # the recipe's own spelling of each of those files that it names
    python: str

    @classmethod
    def pack(cls, recipe: Recipe, code: Iterable[Path]) -> "ModelArchive":
        files = {file: file.read_bytes() for file in code}
        code = frozenset(files)
        named = {name for file in code for name in sources.named_in(file, [recipe.folder])}
        named |= {recipe.folder / word for word in recipe.command[1:] if not os.path.isabs(word)}
        data = [f for f in named - code if os.path.isfile(f) and f.suffix not in _DATABASES]
        room = DATA_BYTES
        for size, file in sorted((file.stat().st_size, file) for file in data):
            if (room := room - size) >= 0:
                files[file] = file.read_bytes()
        paths = {
            "folder": recipe.folder.as_posix(),
            "import_path": [path.as_posix() for path in recipe.import_path],
        }
        words = (recipe.reference.rpartition(":")[0], *recipe.command)
        places = {word: Path(os.path.normpath(recipe.folder / word)) for word in words}
        return cls(
            asdict(recipe) | paths,
            {file.as_posix(): content for file, content in files.items()},
            {file.as_posix(): file.stat().st_ino for file in files.keys() - code},
            {word: file.as_posix() for word, file in places.items() if file in files},
            _python(),
        )

    def unpack(self, scratch: Path) -> Recipe:
        """The recipe for this machine. Where the user's own folder can be seen, that is used."""
        folder, import_path = self.recipe["folder"], self.recipe["import_path"]
        recipe = Recipe(**self.recipe)
        recipe = replace(recipe, folder=Path(folder), import_path=tuple(map(Path, import_path)))
        if recipe.pickled and self.python != _python():
            raise CalibError(
                f"a function from Python {self.python} cannot run in Python {_python()}. "
                'Put it in a file, and give it as "model.py:function".'
            )
        if self._is_in_place(recipe.folder):
            return recipe

        def moved(path: str) -> Path:
            return scratch / posixpath.normpath(path).lstrip("/").replace(":/", "/", 1)

        def moved_if_sent(word: str) -> str:
            is_plain = not word.startswith("/") and not {"\\", ":"} & set(word)
            return word if is_plain or word not in self.named else str(moved(self.named[word]))

        moved(folder).mkdir(parents=True, exist_ok=True)
        for file, content in self.files.items():
            moved(file).parent.mkdir(parents=True, exist_ok=True)
            moved(file).write_bytes(content)
            moved(file).chmod(0o700)  # it may be the program itself
        home, colon, attribute = recipe.reference.rpartition(":")
        return replace(
            recipe,
            reference=moved_if_sent(home) + colon + attribute,
            folder=moved(folder),
            command=tuple(map(moved_if_sent, recipe.command)),
            import_path=tuple(map(moved, import_path)),
        )

    def _is_in_place(self, folder: Path) -> bool:
        """A data file may differ only if it is the very same file, as a log that has grown is."""
        try:
            return folder.is_dir() and all(
                os.stat(file).st_ino == self.data_inodes.get(file)
                or Path(file).read_bytes() == content
                for file, content in self.files.items()
            )
        except OSError:
            return False


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"
