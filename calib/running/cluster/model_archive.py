"""A user's model files, packed for machines that do not share our disk."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from calib.model import sources
from calib.model.records import Recipe

DATA_BYTES = 50_000_000
_DATABASES = (".db", ".sqlite", ".sqlite3")


@dataclass(frozen=True)
class ModelArchive:
    recipe: Recipe
    files: dict[Path, bytes]
    data_inodes: dict[Path, int]  # of the files that are not the model's code, but named in it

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
        return cls(recipe, files, {file: file.stat().st_ino for file in files.keys() - code})

    def unpack(self, scratch: Path) -> Recipe:
        """The recipe for this machine. Where the user's own folder can be seen, that is used."""
        if self._is_in_place():
            return self.recipe

        def moved(path: PurePath) -> Path:
            return scratch.joinpath(*Path(os.path.normpath(path)).parts[1:])

        def moved_if_sent(word: str) -> str:
            return str(moved(Path(word))) if Path(word) in self.files else word

        moved(self.recipe.folder).mkdir(parents=True, exist_ok=True)
        for file, content in self.files.items():
            moved(file).parent.mkdir(parents=True, exist_ok=True)
            moved(file).write_bytes(content)
            moved(file).chmod(0o700)  # it may be the program itself
        home, colon, attribute = self.recipe.reference.rpartition(":")
        return replace(
            self.recipe,
            reference=moved_if_sent(home) + colon + attribute,
            folder=moved(self.recipe.folder),
            command=tuple(map(moved_if_sent, self.recipe.command)),
            import_path=tuple(map(moved, self.recipe.import_path)),
        )

    def _is_in_place(self) -> bool:
        """A data file may differ only if it is the very same file, as a log that has grown is."""
        try:
            return self.recipe.folder.is_dir() and all(
                file.stat().st_ino == self.data_inodes.get(file) or file.read_bytes() == content
                for file, content in self.files.items()
            )
        except OSError:
            return False
