"""The compile cache, with a kernel in one file that calls a kernel in another."""

import errno
import importlib
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import pytest
from numba.core.compiler import CompileResult

from cache_envs.compiled import cache
from cache_envs.compiled.jit import kernel, with_fixed_types

KERNEL = "from cache_envs.compiled.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
BY_NAME = ("from jit_callee import inner", "inner()")
BY_MODULE = ("import jit_callee", "jit_callee.inner()")
NESTED = ("from jit_callee import inner", "(lambda: inner())()")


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

    def run(self):
        """The result, the number of warnings, and whether the cache served, as in a new process."""
        cache._warned = False
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            outer = self.load()
            return outer(), len(caught), bool(outer.stats.cache_hits)

    def forget(self):
        for name in ("jit_caller", "jit_callee"):
            sys.modules.pop(name, None)


@pytest.fixture(params=[BY_NAME, BY_MODULE, NESTED], ids=["by-name", "by-module", "nested"])
def project(request, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "_warned", False)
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


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-100], lambda data: data[:500] + b"damage" + data[506:]],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_cache_costs_one_warning_and_heals(project, damage):
    assert project.run() == (1, 0, False)
    for file in (project.folder / "__pycache__").iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert project.run() == (1, 1, False)
    assert project.run() == (1, 0, True)


def test_no_writable_folder_costs_one_warning(project, monkeypatch):
    (blocked := project.folder / "__pycache__").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(blocked))
    assert project.run() == (1, 1, False)


def test_a_full_disk_costs_one_warning_and_leaves_nothing_stale(project, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    project.run()
    project.edit(2)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert project.run() == (2, 1, False)
    assert project.run() == (2, 0, False)
    assert len(list((project.folder / "__pycache__").iterdir())) == 1


@pytest.mark.parametrize("name", ["_reduce", "_rebuild"])
@pytest.mark.parametrize("changed", [None, lambda: None], ids=["gone", "other-arguments"])
def test_a_change_in_numba_costs_one_warning(project, monkeypatch, name, changed):
    monkeypatch.setattr(CompileResult, name, changed)
    project.run()
    assert project.run() == (1, 1, False)
    project.edit(2)
    assert project.run()[0] == 2


def test_a_numba_without_a_place_for_the_cache_costs_one_warning(monkeypatch):
    dispatcher = numba.njit(lambda: 1)
    del dispatcher._cache
    monkeypatch.setattr(cache, "_warned", False)
    with pytest.warns(UserWarning, match="compile cache failed"):
        cache.keep_on_disk(dispatcher)


@pytest.mark.parametrize("changed", [None, lambda signature: object()], ids=["gone", "other"])
def test_fixed_types_fall_back_to_an_ordinary_call(changed):
    step = 1
    dispatcher = kernel(lambda x: x + step)
    dispatcher(0)
    dispatcher.compile = changed
    assert with_fixed_types(dispatcher)(2) == 3


WORKERS = """
import multiprocessing
from jit_caller import outer

def work():
    assert outer() == 1

if __name__ == "__main__":
    workers = [multiprocessing.get_context("spawn").Process(target=work) for _ in range(2)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
"""


def test_workers_say_once_that_they_compile_and_nothing_when_they_need_not(tmp_path):
    Project(tmp_path, *BY_NAME)
    (script := tmp_path / "main.py").write_text(WORKERS)
    places = dict.fromkeys(["TMPDIR", "NUMBA_CACHE_DIR"], str(tmp_path))
    variables = os.environ | places | {"PYTHONPATH": str(Path(cache.__file__).parents[2])}
    for lines in (1, 0):
        done = subprocess.run([sys.executable, script], env=variables, capture_output=True)
        assert done.stderr.count(b"compiling") == len(done.stderr.splitlines()) == lines
        assert (done.returncode, done.stdout) == (0, b"")


BUILT = """
from cache_envs.compiled.jit import kernel
from jit_callee import inner

@kernel
def other():
    return 10

def build(part):
    return kernel(lambda: 1 + part())

outer, beside = build(inner), build(other)
"""


@pytest.mark.parametrize("project", [BY_NAME], indirect=True)
def test_kernels_built_from_one_definition_are_cached_apart_and_follow_their_parts(project):
    (project.folder / "jit_caller.py").write_text(BUILT)
    assert project.run() == (2, 0, False)
    assert sys.modules["jit_caller"].beside() == 11
    assert project.run() == (2, 0, True)
    project.edit(5)
    assert project.run() == (6, 0, False)


@pytest.mark.parametrize("works", [True, False])
def test_a_callee_gets_no_machine_code_of_its_own_unless_numba_has_changed(monkeypatch, works):
    def once(*arguments, **more):
        monkeypatch.undo()
        raise AttributeError

    step = 1
    inner = kernel(lambda x: x + step)
    if not works:
        monkeypatch.setattr(type(inner.targetctx), "insert_user_function", once)
    inner.callee.compile((numba.int64,))
    assert kernel(lambda x: inner(x) * 2)(3) == 8
    (result,) = inner.callee.overloads.values()
    assert (result.entry_point is result.library) == works
