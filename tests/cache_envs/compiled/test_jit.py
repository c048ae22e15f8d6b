"""The compile cache, with a kernel in one file that calls a kernel in another."""

import importlib
import sys

import pytest

KERNEL = "from cache_envs.compiled.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
BY_NAME = ("from jit_callee import inner", "inner()")
BY_MODULE = ("import jit_callee", "jit_callee.inner()")


class Project:
    def __init__(self, folder, imports, call):
        self.folder = folder
        (folder / "jit_caller.py").write_text(KERNEL.format(imports, "outer", call))
        self.edit(1)

    def edit(self, value):
        (self.folder / "jit_callee.py").write_text(KERNEL.format("", "inner", value))

    def load(self):
        """The calling kernel, as a new process would find it."""
        importlib.invalidate_caches()
        self.forget()
        return importlib.import_module("jit_caller").outer

    def forget(self):
        for name in ("jit_caller", "jit_callee"):
            sys.modules.pop(name, None)


@pytest.fixture(params=[BY_NAME, BY_MODULE], ids=["by-name", "by-module"])
def project(request, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    project = Project(tmp_path, *request.param)
    yield project
    project.forget()


def test_the_cache_serves_until_a_callee_is_edited(project):
    assert project.load()() == 1
    unchanged = project.load()
    assert unchanged() == 1
    assert sum(unchanged.stats.cache_hits.values()) == 1
    project.edit(2)
    assert project.load()() == 2


def test_an_edit_between_import_and_first_call_is_seen_by_the_next_import(project):
    running = project.load()
    project.edit(2)
    assert running() == 1
    assert project.load()() == 2
