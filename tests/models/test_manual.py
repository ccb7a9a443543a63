import subprocess
import sys

import pytest

from tests.manual import ROOT, examples, with_mqtl_on_path


@pytest.mark.parametrize("page", ["reml.md", "scan.md"])
def test_the_examples_run_and_print_what_the_page_shows(tmp_path, page):
    (tmp_path / "data").symlink_to(ROOT / "data")
    printed = ""
    for language, runner in (("sh", ["sh", "-e"]), ("python", [sys.executable])):
        command = [*runner, "-c", "\n".join(examples(page, language))]
        done = subprocess.run(
            command, cwd=tmp_path, env=with_mqtl_on_path(), capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    # Numbers are left out, since another processor may round the peeling differently.
    shown = (ROOT / "docs" / page).read_text("utf-8").split("```\n")[2]
    words = [[x for x in text.split() if not any(map(str.isdigit, x))] for text in (shown, printed)]
    assert words[0] and words[0] == words[1][: len(words[0])]
