"""The commands that we print mean the same to every shell."""

import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer.shell import command_line


@given(st.lists(st.text("ab é'\"\\$`!%&<>|*?;#~(),=\n"), min_size=1, max_size=4))
def test_a_posix_shell_reads_back_the_same_words(words):
    printed = subprocess.check_output(["sh", "-c", "printf '%s\\0' " + command_line(words, windows=False)])
    assert printed.decode().split("\0")[:-1] == words


@pytest.mark.parametrize("windows", [True, False])
def test_ordinary_words_get_the_double_quotes_that_cmd_understands(windows):
    words = ["run", "my data/day 1.edf", "Bob's.edf", "0.5,4,2 1,0,0", "--tmin=-1", ""]
    expected = 'run "my data/day 1.edf" "Bob\'s.edf" "0.5,4,2 1,0,0" --tmin=-1 ""'
    assert command_line(words, windows=windows) == expected


def test_windows_paths():
    words = ["C:\\EEG\\R&D\\a.edf", "C:\\my data\\", 'say "go"']
    assert command_line(words, windows=True) == r'''"C:\EEG\R&D\a.edf" "C:\my data\\" "say \"go\""'''
