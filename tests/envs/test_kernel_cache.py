import os
import shutil
import subprocess
import sys
from pathlib import Path

import longcycle.envs

CALLER = """
from longcycle.envs._callee import inner
from longcycle.envs._jit import kernel

@kernel
def outer():
    return inner()
"""
CALLEE = "from longcycle.envs._jit import kernel\n\n@kernel\ndef inner():\n    return {}\n"
ASK = "from longcycle.envs._caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_the_cache_sees_a_change_in_another_file_and_is_optional(tmp_path):
    package = tmp_path / "longcycle" / "envs"
    package.mkdir(parents=True)
    for name in ("_jit.py", "_files.py"):
        shutil.copy(Path(longcycle.envs.__file__).with_name(name), package)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    (package / "_caller.py").write_text(CALLER)

    def answer(value, cache):
        (package / "_callee.py").write_text(CALLEE.format(value))
        env = {**os.environ, "LONGCYCLE_CACHE": str(cache)}
        return subprocess.check_output([sys.executable, "-Bc", ASK], cwd=tmp_path, env=env, text=True).split()

    assert answer(1, tmp_path / "cache") == ["1", "0"]
    assert answer(1, tmp_path / "cache") == ["1", "1"]
    assert answer(2, tmp_path / "cache") == ["2", "0"]
    assert answer(2, package / "_caller.py" / "cannot be made") == ["2", "0"]
