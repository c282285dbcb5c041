"""Compiles and runs each C and Fortran program in the docs, and follows their links.
Usage: documentation.py WORK_DIR LIBRARY_DIR"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
COMPILERS = {
    "c": ["cc", "-std=c99", f"-I{ROOT}/include", f"-I{ROOT}/examples_c", "page.c"],
    "fortran": ["gfortran", "-std=f2008", "page.f90", "volterra.o"],
}


def check_programs(text: str, work: Path, library: str) -> int:
    """A `text` block right after a program is its output."""
    programs = re.findall(r"```(c|fortran)\n(.*?)```(?:\s*```text\n(.*?)```)?", text, re.DOTALL)
    for language, code, expected in programs:
        (work / ("page.c" if language == "c" else "page.f90")).write_text(code)
        link = [f"-L{library}", f"-Wl,-rpath,{library}", "-lvolterra", "-lm", "-o", "page"]
        subprocess.run(COMPILERS[language] + STRICT + link, cwd=work, check=True)
        output = subprocess.check_output(["./page"], cwd=work, text=True)
        assert not expected or output == expected, f"printed instead:\n{output}"
    return len(programs)


def main(work: Path, library: str) -> None:
    work.mkdir(exist_ok=True)
    subprocess.run(["gfortran", "-c", ROOT / "include/volterra.f90"], cwd=work, check=True)
    interface = (ROOT / "include/volterra.h").read_text()
    names = set(re.findall(r"\w+", interface))
    programs = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        print(page.name, flush=True)
        text = page.read_text()
        programs += check_programs(text, work, library)
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
            assert (page.parent / target).exists(), f"a broken link: {target}"
        unknown = set(re.findall(r"\b(?:vol|VOL)_\w*[^_\W]\b", text)) - names
        assert not unknown, f"not in the header: {unknown}"
    readme = (ROOT / "README.md").read_text()
    for example in ["examples_c/quick_start.c", "examples_fortran/quick_start.f90"]:
        assert (ROOT / example).read_text() in readme, f"the README's copy of {example} is stale"
    assert programs > 2


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
