import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.spec.writing import load, refused
from tunekit.spec.shell_syntax import outline, simple_commands


def loaded(folder, command, **keys):
    return load(folder, command=json.dumps(command), env="{X: '{{x}}'}", **keys)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("./sim | tee log", "`./sim` is lost in a pipe, so a failed run can count as ok; remove"),
        ("cat in | A=1 ./sim 2>&1 | tail -1", "`A=1 ./sim` is lost in a pipe"),
        ("(./sim; ) | grep x || exit 1", "in a pipe"),
        ("set -e; ./sim | cat", "in a pipe"),
        ("./sim; cat out", "`./sim` is lost to what follows"),
        ("./mesh && echo ok\n./solve", "`./mesh` is lost"),
        ("set -e\n./mesh && ./solve\n./post", "`./mesh` is lost"),
        ("set -e; set +e; ./sim; echo", "`./sim` is lost"),
        ("if true; then ./sim; else echo; fi; echo", "`./sim` is lost"),
        ("case a in a|b) ./sim;; *) echo;; esac\necho", "`./sim` is lost"),
        ("for i in 1 2; do ./sim $i; done", "in a loop"),
        ("go() { ./sim; }\ngo\necho", "`./sim` is lost"),
        ('y="$(./sim)"; echo $y', "is lost"),
        (["./mesh", "./solve | tail"], "`./solve` is lost in a pipe"),
    ],
)
def test_a_lost_exit_code_is_named(tmp_path, command, words):
    (warning,) = loaded(tmp_path, command).warnings
    assert words in warning


@pytest.mark.parametrize(
    "command",
    [
        "./mesh &&\n./solve\n",
        "echo 1 | ./sim",
        "cd case; export A=1; ./sim;",
        "set -eu\n./mesh\n./solve",
        "set -o pipefail; ./sim | tee log",
        "./mesh || exit 3\n./clean || true\n./solve",
        "./sim; code=$?; rm big; exit $code",
        "./server &\n./sim",
        "./sim 'a | b; c' \"d | $(echo ')'); e\" \\| {{= 1 if x > 2 else 0}} # f | g",
        "./sim <<'END'\nrun | more\nquit\nEND\n",
        "if ./probe; then ./a; elif ./other; then ./b; else ./c; fi",
        "log() { echo $1; }; log a; ./sim",
        "awk '{print $2}' out | tail -1",
        ["set -e", "./mesh\n./solve", "./post"],
    ],
)
def test_a_command_that_keeps_its_exit_code_gets_no_warning(tmp_path, command):
    assert loaded(tmp_path, command).warnings == ()


def test_the_line_within_a_block_is_named(tmp_path):
    (warning,) = load(tmp_path, command="|\n  cat <<E\n  a\n  E\n  ./sim {{x}}\n  echo").warnings
    assert warning.startswith("wing.yaml:5: command: the exit code of `./sim {{x}}`")


@pytest.mark.parametrize(
    ("command", "keys", "name"),
    [
        ("echo 1 > deck.in && ./sim deck.in", {}, "deck.in"),
        ("{ echo 1; echo 2; } >'my deck' && ./sim", {}, "my deck"),
        ("sed -i s/a/1/ deck.in && ./sim", {}, "deck.in"),
        ("cp {{trial_dir}}/deck.in . && ./sim", {}, "./deck.in"),
        ("echo 1 | tee deck.in", {}, "deck.in"),
        ("./sim --output=res.dat", {}, "res.dat"),
        ("./sim > /tmp/res", {"workdir": "trial"}, "/tmp/res"),
        (["cd $TUNEKIT_SPEC_DIR", "./sim > res"], {"workdir": "trial"}, "res"),
        ("./sim > case/res", {"links": "case", "beside": {"case/a": ""}}, "case/res"),
        ("./sim > res", {"workdir": "trial"}, None),
        ("cd {{trial_dir}} && ./sim > res", {}, None),
        ("./sim > res{{trial}} 2> /dev/null 3> $TMP/a 4> {{ trial_dir }}/b", {}, None),
        ("./sim -o fast >> log 2>&1", {}, None),
        ("mv res{{trial}} kept/", {}, None),
        ("./sim 'a > b' {{= x > 1}}", {}, None),
    ],
)
def test_a_file_that_parallel_runs_share(tmp_path, command, keys, name):
    warnings = loaded(tmp_path, command, parallel=2, **keys).warnings
    assert [f"all rewrite {name}, " in warning for warning in warnings] == [True] * bool(name)


def test_sharing_matters_only_with_several_slots(tmp_path):
    source = loaded(tmp_path, "./sim > res")
    assert source.warnings_for(1) == ()
    assert "write {{trial_dir}}/res instead" in source.warnings_for(2)[0]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (["./mesh &&", "./solve"], "remove the && at its end"),
        (["./mesh \\", "./solve"], "remove the \\ at its end"),
        (["./sim", "{{x}}"], "{{x}} is an argument"),
        (["./sim", {"echo a": "b"}], "step 2 holds `: `"),
        (["./sim", ""], "step 2 must be a shell command"),
        ([], "it is empty"),
    ],
)
def test_a_step_is_a_whole_command(tmp_path, steps, words):
    assert words in refused(tmp_path, command=json.dumps(steps))


PIECES = "a|b|'|\"|`|$(|${|(|)|{|}|{{|}}|;|;;|&|&&|>|<<|\\|#|\n|if|then|fi|case|esac|for|do|done"


@given(st.lists(st.sampled_from([*PIECES.split("|"), "|"])), st.sampled_from(["", " "]))
def test_any_text_has_an_outline_made_of_its_own_words(pieces, gap):
    text = gap.join(pieces)
    assert all(word in text for found in simple_commands(outline(text)) for word in found.words)
