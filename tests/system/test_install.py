import re
import shutil
import subprocess
import sys

import pytest

from support import needs
from support.command import flags_of
from support.skies import SOUTH, TOKYO

pytestmark = pytest.mark.slow

FROM_A_FILE_TO_A_REPORT = re.findall(
    r"^\$ pyranode ((?:simulate --file|init|import|report) .*)",
    (needs.ROOT / "README.md").read_text(),
    re.M,
)


def test_a_wheel_and_a_git_install_both_run_with_no_extras(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or each command compiles pandas

    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    needs.program("git")
    run(sys.executable, "-m", "venv", "venv")
    pip, pyranode = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/pyranode"
    run(pip, "wheel", "--no-deps", needs.ROOT)
    (tmp_path / "one.csv").write_text("time,ghi\n2025-04-01T03:00Z,800\n")
    for source in (*tmp_path.glob("pyranode-*.whl"), f"git+{needs.ROOT.as_uri()}"):
        run(pip, "install", "--no-compile", source)
        assert "total kWh" in run(pyranode, "demo", "--exit")
        table = run(pyranode, "estimate", "one.csv", *flags_of(TOKYO | SOUTH))
        assert "2025-04-01T03:00:00Z,800" in table
        (own := tmp_path / "own").mkdir()
        for command in FROM_A_FILE_TO_A_REPORT:
            run(pyranode, *command.split(), cwd=own)
        assert "Performance ratio" in (own / "june.html").read_text()
        shutil.rmtree(own)
        run(pip, "uninstall", "-y", "pyranode")
