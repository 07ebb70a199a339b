"""`help` has something to say of every public name."""

import ast
import inspect

import tickwalk
from support import ROOT
from tickwalk import envs

PUBLIC = [getattr(module, name) for module in (tickwalk, envs) for name in module.__all__]


def test_every_public_class_function_and_method_has_a_docstring():
    owners = [own for own in (*PUBLIC, envs.ParallelMarketEnv) if callable(own)]
    missing = [own.__name__ for own in owners if not inspect.getdoc(own)]
    for owner in filter(inspect.isclass, owners):
        for name, member in vars(owner).items():
            is_method = inspect.isroutine(member) or inspect.isdatadescriptor(member)
            if is_method and name[0] != "_" and not inspect.getdoc(getattr(owner, name)):
                missing.append(f"{owner.__name__}.{name}")
    assert not missing


def test_native_classes_say_what_their_stubs_say():
    stub = (ROOT / "crates/python/python/tickwalk/_native.pyi").read_text(encoding="utf-8")
    classes = {node.name: node for node in ast.parse(stub).body if isinstance(node, ast.ClassDef)}
    for name in ["Turn", "OpenOrder", "Print", "Indicative", "Consolidated"]:
        for method in classes[name].body[1:]:
            native = getattr(getattr(tickwalk, name), method.name)
            assert inspect.getdoc(native) == ast.get_docstring(method), (name, method.name)
