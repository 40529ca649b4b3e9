"""Mutation testing: the share of small, deliberate mistakes that the tests notice.

mutmut makes the mutants. Its own runner is not used, because it rewrites the sources into a form
that MicroPython cannot run, and does not see what a test runs in another process. Here each mutant
is plain source in a copy of the project, tested in a fork that has the libraries loaded already.
"""

import argparse
import ast
import difflib
import fcntl
import gc
import importlib
import json
import os
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import coverage
import pytest
from mutmut.mutation.file_mutation import create_mutations, deep_replace

from support.mutant_parts import PARTS

ROOT = Path(__file__).resolve().parents[1]
WORK = (ROOT / ".cache/mutants").resolve()  # as coverage reports its paths
COPY = WORK / "copy"
SOURCE_ROOTS = ("host", "shared", "firmware")
PACKAGES = ("pyranode", "pyranode_core", "pyranode_fw")
VERDICTS = ("killed", "survived", "uncovered", "timeout", "error")
# A PostgreSQL server would take seconds to start for each mutant, and outlive one that hangs.
LEFT_OUT = re.compile("postgresql|a_server")
MOST_BYTES = 4 << 30  # a mutant may allocate without end


@dataclass(frozen=True)
class Mutant:
    path: str
    line: int
    module: object
    mutation: object

    def source(self):
        return deep_replace(
            self.module, self.mutation.original_node, self.mutation.mutated_node
        ).code

    def describe(self):
        lines = difflib.unified_diff(self.module.code.split("\n"), self.source().split("\n"), n=0)
        changes = [f"  {line[0]} {line[1:].strip()}" for line in list(lines)[2:] if line[0] != "@"]
        return "\n".join([f"{self.path}:{self.line}", *changes])

    def statement_lines(self):
        """Return the lines of the innermost statement: Python may report any one as run."""
        stretches = [
            range(node.lineno, node.end_lineno + 1)
            for node in ast.walk(ast.parse(self.module.code))
            if isinstance(node, ast.stmt) and node.lineno <= self.line <= node.end_lineno
        ]
        return min(stretches, key=len, default=[self.line])


def note(text):
    print(text, file=sys.stderr, flush=True)


def copy_project():
    shutil.rmtree(COPY, ignore_errors=True)
    for name in (*SOURCE_ROOTS, "tests", "examples"):
        shutil.copytree(ROOT / name, COPY / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", COPY)
    os.chdir(COPY)
    sys.path[:1] = roots = [str(COPY / name) for name in SOURCE_ROOTS]
    del sys.modules["support"], sys.modules["support.mutant_parts"]  # the tests take the copy's
    os.environ["PYTHONPATH"] = os.pathsep.join(roots)
    os.environ |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1"}
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False


def chosen_lines(text, pattern):
    lines = {n for n, line in enumerate(text.split("\n"), 1) if re.search(pattern, line)}
    for node in ast.walk(ast.parse(text)):
        is_function = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        if is_function and re.search(pattern, node.name):
            lines |= set(range(node.lineno, node.end_lineno + 1))
    return lines


def mutants_of(part):
    mutants = []
    for source in part.sources:
        glob, _, pattern = source.partition("::")
        count = len(mutants)
        for path in sorted(Path().glob(glob)):
            text = path.read_text()
            lines = chosen_lines(text, pattern)
            module, mutations, *_ = create_mutations(str(path), text)
            found = [Mutant(str(path), m.source_span.start_line, module, m) for m in mutations]
            mutants += [mutant for mutant in found if mutant.line in lines]
        if len(mutants) == count:
            sys.exit(f"{source} gives no mutants. Correct PARTS in tests/mutants.py.")
    return mutants


class Run:
    """A pytest plugin that ends the process if a test overruns, and notes what failed."""

    def __init__(self, seconds):
        self.seconds = seconds  # of each test to run, without a mutant
        self.failed = []

    def pytest_collection_modifyitems(self, items):
        chosen = [item for item in items if item.nodeid in self.seconds]
        items[:] = sorted(chosen, key=lambda item: self.seconds[item.nodeid])

    def pytest_runtest_logstart(self, nodeid):
        signal.alarm(round(5 + 3 * self.seconds[nodeid]))

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed.append(report.nodeid)

    pytest_collectreport = pytest_runtest_logreport

    def verdict(self):
        sys.dont_write_bytecode = True  # or one mutant's bytecode might serve for the next
        os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
        signal.alarm(60)
        code = run_pytest(self.seconds, self, "--tb=no")
        return "killed" if self.failed else "survived" if code == 0 else "error"


class Baseline:
    """A pytest plugin that notes each test's time, and the lines it runs, with no mutant."""

    def __init__(self, tests, paths):
        self.tests = [f"tests/{test}" for test in tests]
        self.coverage = coverage.Coverage(data_file=None, config_file=False, include=paths)
        self.seconds = Counter()
        self.current = ""
        self.spawning, self.skipped = set(), set()

    def pytest_collection_modifyitems(self, items):
        chosen = {}
        for test in self.tests:
            found = [item for item in items if item.nodeid.startswith(test)]
            if not found:
                raise pytest.UsageError(f"{test} names no test. Correct PARTS in tests/mutants.py.")
            chosen |= {item: None for item in found if not LEFT_OUT.search(item.name)}
        items[:] = chosen

    def pytest_runtest_logstart(self, nodeid):
        self.current = nodeid
        self.coverage.switch_context(nodeid)

    def pytest_runtest_logreport(self, report):
        self.seconds[report.nodeid] += report.duration
        if report.skipped:
            self.skipped.add(report.nodeid)

    def _audit(self, event, _):
        if event == "subprocess.Popen" and self.current:
            self.spawning.add(self.current)

    def measure(self):
        sys.addaudithook(self._audit)
        with self.coverage.collect():
            if run_pytest(self.tests, self) != 0:
                return None
        for name in sys.modules.keys() & PACKAGES:
            assert Path(sys.modules[name].__file__).is_relative_to(COPY), f"{name} is not the copy"
        data = self.coverage.get_data()
        assert any(map(data.lines, data.measured_files())), "the tests run no line of this part"
        files = {name: getattr(module, "__file__", None) for name, module in sys.modules.items()}
        return {
            "seconds": self.seconds,
            "spawning": sorted(self.spawning),
            "skipped": sorted(self.skipped),
            "lines": {path: data.contexts_by_lineno(path) for path in data.measured_files()},
            "libraries": [n for n, file in files.items() if file and str(COPY) not in file],
        }


def run_pytest(tests, plugin, *options):
    files = dict.fromkeys(test.partition("::")[0] for test in tests)
    return pytest.main(["-xq", "-p", "no:cacheprovider", *options, *files], [plugin])


def only_loopback(event, arguments):
    """Keep a mutant of the token rules from serving the whole network."""
    if event == "socket.bind" and arguments[1][0] in ("0.0.0.0", "::"):
        raise PermissionError("a mutant may listen on loopback only")


def in_fork(work):
    """Return what a function returns in a fork, or "timeout" or "error" if that died."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        if not (pid := os.fork()):
            try:
                os.setpgid(0, 0)
                log = os.open(WORK / "pytest.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
                os.dup2(log, 1)
                os.dup2(log, 2)
                tempfile.tempdir = os.environ["TMPDIR"] = folder
                resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
                sys.addaudithook(only_loopback)
                result.write_text(json.dumps(work()))
            except BaseException:
                traceback.print_exc()
            finally:
                sys.stdout.flush()
                os._exit(0)
        try:
            code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        finally:
            with suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGKILL)  # with whatever its tests started
        if result.exists():
            return json.loads(result.read_text())
        return "timeout" if code == -signal.SIGALRM else "error"


def covering_tests(mutant, baseline):
    """Return the tests that may reach a mutant, with their seconds."""
    lines = baseline["lines"].get(str(COPY / mutant.path), {})
    tests = {test for line in mutant.statement_lines() for test in lines.get(str(line), [])}
    if "" in tests:  # it runs on import
        return baseline["seconds"]
    return {test: baseline["seconds"][test] for test in sorted(tests) + baseline["spawning"]}


def judge(mutant, baseline):
    if not (tests := covering_tests(mutant, baseline)):
        return "uncovered"
    path = COPY / mutant.path
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()
    path.write_text(mutant.source())
    try:
        return in_fork(Run(tests).verdict)
    finally:
        path.write_text(mutant.module.code)


def measure(name, sample, seed):
    began, part = time.monotonic(), PARTS[name]
    mutants = mutants_of(part)
    count = min(len(mutants), part.sample if sample is None else sample or len(mutants))
    chosen = sorted(random.Random(f"{seed} {name}").sample(range(len(mutants)), count))
    note(f"{name}: {count} of {len(mutants)} mutants. First the tests without any.")
    paths = sorted({mutant.path for mutant in mutants})
    baseline = in_fork(lambda: Baseline(part.tests, paths).measure())
    if not isinstance(baseline, dict):
        sys.exit(f"{(WORK / 'pytest.log').read_text()}\n{name}: the tests fail without a mutant.")
    for test in baseline["skipped"]:
        note(f"{name}: {test} is skipped here, so more may survive.")
    for library in baseline["libraries"]:
        with suppress(Exception):  # some can be imported by their own package only
            importlib.import_module(library)
    assert not sys.modules.keys() & PACKAGES, "a fork would not load its mutant"
    gc.freeze()
    counts = dict.fromkeys(VERDICTS, 0)
    with (WORK / f"{name}.txt").open("w", buffering=1) as listing:
        for done, mutant in enumerate((mutants[index] for index in chosen), 1):
            verdict = judge(mutant, baseline)
            counts[verdict] += 1
            if verdict != "killed":
                listing.write(f"{verdict} {mutant.describe()}\n")
            place = f"{mutant.path}:{mutant.line}"
            note(f"{name} {done}/{count} {time.monotonic() - began:4.0f} s  {verdict:9} {place}")
    note(f"{name}: {counts['killed']} of {count} killed.")
    seconds = round(time.monotonic() - began)
    return counts | {"tried": count, "mutants": len(mutants), "seconds": seconds}


def report(results, seed):
    columns = (*VERDICTS[1:], "mutants", "seconds")
    print(f"{'part':9}{'killed':>15}" + "".join(f"{column:>11}" for column in columns))
    for name, row in results.items():
        share = f"{row['killed']}/{row['tried']} {row['killed'] / row['tried']:4.0%}"
        print(f"{name:9}{share:>15}" + "".join(f"{row[column]:11}" for column in columns))
    if sampled := [name for name, row in results.items() if row["tried"] < row["mutants"]]:
        print(f"A sample with seed {seed} of: {', '.join(sampled)}. --sample 0 tries every mutant.")
    print("Tests on PostgreSQL are left out. A timeout or an error does not count as killed.")
    print("The mutants that were not killed are in .cache/mutants/PART.txt.")
    print(json.dumps({"seed": seed, "parts": results}))


def main():
    parser = argparse.ArgumentParser(prog="make mutants", description=__doc__.split("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--sample", type=int, metavar="N", help="mutants of each part; 0 for all")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"{unknown[0]} is no part. Choose from {', '.join(PARTS)}.")
    if (options.sample or 0) < 0:
        parser.error("--sample cannot be negative.")
    data = os.environ.get("PYRANODE_DATA", ROOT.parent / "shared")
    os.environ["PYRANODE_DATA"] = os.path.abspath(data)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    WORK.mkdir(parents=True, exist_ok=True)
    with (WORK / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit(f"Another run is using {WORK}. Wait for it to end.")
        copy_project()
        names = options.parts or PARTS
        report({name: measure(name, options.sample, options.seed) for name in names}, options.seed)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
