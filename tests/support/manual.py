"""Running the commands that a page of the manual shows."""

import re
import shlex

from tests.support.servers import ROOT, run_cli


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_commands(block, folder):
    """Run each `isohyet …` line in a folder that has the examples, and return what each printed."""
    if not (folder / "examples").exists():
        (folder / "examples").symlink_to(ROOT / "examples")
    printed = []
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program in ("isohyet", "scripts/run")
        code, out, err = run_cli(*arguments, cwd=folder)
        assert code == 0, f"{line}\n{err}"
        printed.append(out)
    return printed
