"""A plugin in one Python file. Only a program or a command line can name one, never a policy."""

import hashlib
import sys
from pathlib import Path
from types import ModuleType

from rsl_engine.base.errors import InputError


class PluginFile:
    """`version` is the start of its hash, so that a ledger shows when it has changed."""

    def __init__(self, path: Path) -> None:
        try:
            self._source = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from None
        self.path, self.version = path, hashlib.sha256(self._source).hexdigest()[:12]

    def load(self) -> ModuleType:
        """The module's name cannot hide that of another, whatever the file is called."""
        name = f"_rsl_plugin_{self.version}"
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(self.path)
            try:
                exec(compile(self._source, self.path, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
