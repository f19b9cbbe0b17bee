"""Takes the modules from the one source tree, without the dashboard and without compiled caches."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Modules(BuildHookInterface):
    def initialize(self, version, build_data):
        source = Path(self.root).parent / "app"
        for path in [*source.rglob("*.py"), source / "tailwatch" / "py.typed"]:
            build_data["force_include"][str(path)] = path.relative_to(source).as_posix()
