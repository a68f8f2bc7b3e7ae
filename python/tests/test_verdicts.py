"""Which tests fail, and what they say. The suites run in processes of their own, as a user's would."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest


def blamed_lines(source: Path) -> dict[str, int]:
    """The line that each bad test has to name."""
    lines = {}
    test = ""
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if definition := re.match(r"def (test_\w+)", line):
            test = definition[1]
        if blame := re.search(r"# blame ?(\w*)$", line):
            lines[blame[1] or test] = number
    return lines


def check_planted(suite: pytest.Pytester, name: str, *flags: str) -> pytest.RunResult:
    result = suite.runpytest_subprocess("--mofette", "--junitxml=tests.xml", name, *flags)
    assert result.ret == pytest.ExitCode.TESTS_FAILED
    source = suite.path / name
    cases = list(ElementTree.parse(suite.path / "tests.xml").iter("testcase"))
    assert sorted(case.attrib["name"] for case in cases) == sorted(re.findall(r"def (test_\w+)", source.read_text()))
    failures = {case.attrib["name"]: text for case in cases if (text := case.findtext("failure"))}
    assert sorted(failures) == sorted(re.findall(r"def (test_bad_\w+)", source.read_text()))
    for test, line in blamed_lines(source).items():
        assert re.search(rf"{name}:{line}\b", failures[test]), test
    # All has been said, so the command adds nothing.
    assert "mofette: failed" not in result.stderr.str()
    return result


@pytest.mark.parametrize("workers", [0, 2])
def test_exactly_the_planted_faults_fail(suite: pytest.Pytester, workers: int) -> None:
    result = check_planted(suite, "planted.py", f"--numprocesses={workers}")
    result.assert_outcomes(failed=7, passed=6, xfailed=1)
    result.stdout.fnmatch_lines(["*took 9 MiB, 1 MiB over the limit of 8 MiB*"])
    result.stdout.fnmatch_lines(["*hungriest tests*", "*bound*", "*9 MiB*::test_bad_hungry"], consecutive=True)


def test_a_suite_on_pygfx(suite: pytest.Pytester) -> None:
    result = check_planted(suite, "scenes.py")
    result.assert_outcomes(failed=3, passed=3)
    result.stdout.fnmatch_lines(["*growth: VkImage 1024×1024*", "*kept after its test*"])


def test_what_is_expected_allowed_or_known_lets_the_run_pass(suite: pytest.Pytester) -> None:
    result = suite.runpytest_subprocess("--mofette", "planted.py", "-k", "not bad")
    assert result.ret == pytest.ExitCode.OK
    result.assert_outcomes(passed=6, xfailed=1, deselected=7)


def test_a_late_failure_is_among_the_last_failed(suite: pytest.Pytester) -> None:
    suite.runpytest_subprocess("--mofette", "planted.py", "-k", "clean or shared").assert_outcomes(passed=1, failed=1)
    result = suite.runpytest_subprocess("--mofette", "planted.py", "--last-failed", "--collect-only", "--quiet")
    assert [line for line in result.outlines if "::" in line] == ["planted.py::test_bad_leak_on_the_shared_device"]
    assert result.ret == pytest.ExitCode.OK


def test_flags_reach_the_command(suite: pytest.Pytester) -> None:
    suite.makefile(".toml", known='[[suppress]]\nid = "VUID-VkBufferCreateInfo-size-00912"')
    flags = ["--mofette-profile=mobile", "--mofette-flags=--suppressions known.toml --trace gpu.jsonl"]
    tests = ["-k", "error or leak", "--deselect=planted.py::test_known_error"]
    result = suite.runpytest_subprocess("--mofette", *flags, "--mofette-allow=leaks,growth", "planted.py", *tests)
    assert result.ret == pytest.ExitCode.OK
    assert "Mofette mobile" in (suite.path / "gpu.jsonl").read_text()


def test_a_baseline_lets_old_faults_pass_and_fails_the_test_with_a_new_one(suite: pytest.Pytester) -> None:
    run = ["--mofette", "planted.py", "--mofette-flags=--baseline memory.json"]
    assert suite.runpytest_subprocess(*run, "--mofette-flags=--update-baseline", "-k", "clean or shared").ret == 0
    result = suite.runpytest_subprocess(*run, "planted.py", "-k", "clean or shared or before_a_skip")
    result.assert_outcomes(passed=2, failed=1)
    result.stdout.fnmatch_lines(["FAILED planted.py::test_bad_error_before_a_skip*"])


def test_markers_that_cannot_hold_fail_their_tests(suite: pytest.Pytester) -> None:
    suite.makepyfile("""
        import pytest
        from vulkan_calls import EMPTY_BUFFER_ID, Device

        @pytest.mark.mofette_expect(EMPTY_BUFFER_ID)
        def test_silent(): Device().close()
        @pytest.mark.mofette_expect("VUID-VkBufferCreateInfo-size-0091")
        def test_misspelt(): pass
        @pytest.mark.mofette_limit("lots")
        def test_no_size(): pass
        @pytest.mark.mofette_limit(bytes=3)
        def test_keyword(): pass
    """)
    result = suite.runpytest_subprocess("--mofette")
    result.assert_outcomes(failed=1, errors=3)
    result.stdout.fnmatch_lines_random(["*00912 did not come up*", "*did you mean*", "*lots*", "*keyword*'bytes'*"])


def test_a_name_that_the_trace_cuts_keeps_its_limit(suite: pytest.Pytester) -> None:
    suite.makepyfile("""
        import pytest
        from vulkan_calls import MIB, Buffer, Device

        @pytest.mark.mofette_limit(MIB)
        @pytest.mark.parametrize("source", ["x" * 5000])
        def test_shader(source): Buffer(Device(), 2 * MIB).destroy()
    """)
    result = suite.runpytest_subprocess("--mofette")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*1 MiB over the limit*"])


def test_without_the_flag_nothing_changes(suite: pytest.Pytester) -> None:
    suite.makepyfile("""
        import os, pytest

        @pytest.mark.mofette_limit(0)
        def test_plain(): assert "MOFETTE_TRACE" not in os.environ
        def test_fixture(mofette): assert False
    """)
    suite.runpytest_subprocess("--strict-markers").assert_outcomes(passed=1, skipped=1)
