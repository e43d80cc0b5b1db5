"""Tell the manual's builder that ``@settings`` makes a dataclass, so that it finds signatures."""

import griffe


class Settings(griffe.Extension):
    def on_class_instance(self, *, cls: griffe.Class, **_: object) -> None:
        for decorator in cls.decorators:
            if decorator.callable_path == "noisyea.checks.settings":
                decorator.value = griffe.ExprName("dataclasses.dataclass")
