"""Pickles name a class by its module. These modules have moved since a release wrote them."""

import sys
import types


def keep_old_name(module: str, *classes: type) -> None:
    old = sys.modules[module] = types.ModuleType(module)
    vars(old).update({cls.__name__: cls for cls in classes})
