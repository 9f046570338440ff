"""Run Cython and then the C compiler on each module whose inputs have changed."""

import gc
import hashlib
import multiprocessing
import os
import shutil
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from pathlib import Path
from threading import Lock
from typing import NamedTuple

import Cython

from buildkit.recipe import BuildError, Recipe
from buildkit.sources import path_of
from buildkit.staging import Stage

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": True,
    "wraparound": False,
    "initializedcheck": False,
    "show_performance_hints": False,  # They advise against each bounds check that is made without the lock.
}
GCC_FLAGS = [
    "-O3",
    "-g0",
    "-fwrapv",  # Wrapping makes arithmetic on hostile lengths and times defined behaviour.
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",  # Paths that raise make functions look large.
]
FLAGS = [] if sys.platform == "win32" else GCC_FLAGS


class Product(NamedTuple):
    """A file that the build makes, and a digest of all that it is made from, which is kept beside it."""

    path: Path
    digest: str

    @property
    def _stamp(self) -> Path:
        return self.path.with_name(f"{self.path.name}.digest")

    def is_current(self) -> bool:
        return self.path.exists() and self._stamp.exists() and self._stamp.read_text() == self.digest

    def discard(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._stamp.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)

    def mark_current(self) -> None:
        self._stamp.write_text(self.digest)


class Job(NamedTuple):
    """The two steps of one module."""

    module: str
    c_file: Product
    library: Product


def _digest(*inputs: object) -> str:
    return hashlib.sha256(repr(inputs).encode()).hexdigest()


def _translate(module: str, stage: Path, runtime: str) -> bool:
    """Write a staged module's C beside it. This runs in a worker process, and Cython prints any errors."""
    from Cython.Build import cythonize
    from Cython.Compiler.Errors import CompileError
    from setuptools import Extension

    gc.set_threshold(200_000, 50, 50)  # Cython would otherwise spend much of its time collecting.
    os.chdir(stage)  # Tracebacks then name files as the package does.
    source = path_of(module, ".c" if module == runtime else ".py")
    try:
        cythonize(
            [Extension(module, [str(source)])],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=runtime,
            force=True,
            quiet=True,
        )
    except CompileError:
        return False
    return True


class Builder:
    """Keeps the libraries in a work folder up to date with a stage."""

    def __init__(
        self, recipe: Recipe, folder: Path, compile_c: Callable[[str, Path, Path], None], compiler: object
    ) -> None:
        """`compile_c` makes a module's library from its C file. Its result depends on `compiler` too."""
        self._recipe = recipe
        self._folder = folder
        self._compile_c = compile_c
        self._compiler = compiler
        self._started = 0
        self._progress_lock = Lock()

    def build(self, stage: Stage) -> dict[str, Path]:
        """Return the library of each module."""
        jobs = [self._job(self._recipe.runtime, [])]
        # With the longest first, no core is left to finish a long one alone.
        for module in sorted(stage.code, key=lambda module: -len(stage.code[module])):
            jobs.append(self._job(module, stage.inputs(module)))
        if outdated := [job for job in jobs if not job.library.is_current()]:
            shutil.rmtree(self._folder / "stage", ignore_errors=True)  # Cython must not find a deleted .pxd.
            stage.write(self._folder / "stage")
            self._run_all(outdated)
        return {job.module: job.library.path for job in jobs}

    def _job(self, module: str, inputs: Iterable[str]) -> Job:
        c_digest = _digest(Cython.__version__, DIRECTIVES, self._recipe.runtime, inputs)
        c_file = Product(self._folder / "c" / f"{module}.c", c_digest)
        library = Product(self._folder / "lib" / f"{module}.lib", _digest(c_digest, FLAGS, self._compiler))
        return Job(module, c_file, library)

    def _run_all(self, jobs: list[Job]) -> None:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
        # Each thread takes a module through both steps. Forking a process that has threads is unsafe.
        with (
            ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as translators,
            ThreadPoolExecutor(cores) as threads,
        ):
            try:
                for done in as_completed(
                    [threads.submit(self._run, job, translators, len(jobs)) for job in jobs]
                ):
                    done.result()
            finally:
                threads.shutdown(cancel_futures=True)

    def _run(self, job: Job, translators: Executor, total: int) -> None:
        with self._progress_lock:
            self._started += 1
            name = job.module.partition(".")[2].replace(".", "/")
            print(f"Compiling {self._started} of {total}: {name}", file=sys.stderr, flush=True)
        if not job.c_file.is_current():
            job.c_file.discard()
            stage = (self._folder / "stage").resolve()
            if not translators.submit(_translate, job.module, stage, self._recipe.runtime).result():
                raise BuildError(f"Cython refused {path_of(job.module)}, for the reasons above")
            (stage / path_of(job.module, ".c")).replace(job.c_file.path)
            job.c_file.mark_current()
        job.library.discard()
        self._compile_c(job.module, job.c_file.path, job.library.path)
        job.library.mark_current()
