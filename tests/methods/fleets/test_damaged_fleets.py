"""The `:fleet` block as people save it, and with seeded damage."""

from support import shipped, task_from, write
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from pddlx.language import Source, write_problem
from pddlx.plugins.runtime import Runtime


def test_the_block_as_saved_and_fuzzed(tmp_path):
    domain, problem = (path.read_text() for path in shipped("forklifts", "problem"))
    head, keyword, block = problem.partition("(:fleet")

    def read(path):
        task = task_from(domain, head + keyword + Source.read(path).text)
        with Runtime(task):
            return write_problem(task).split()

    (path,) = write(tmp_path, block_pddl=block)
    assert_reads_as_saved(read, path)
    fuzz_file(read, path, 150, words=("map", "cell", "deadline", "obstacle", "vehicle"))
