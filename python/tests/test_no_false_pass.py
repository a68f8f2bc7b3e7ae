"""Runs whose tests all pass, and which have to fail all the same."""

import pytest

USES_THE_GPU = """
import atexit, os, resource, signal
from vulkan_calls import Buffer, Device

def test_gpu():
    device = Device()
    Buffer(device, 4096).destroy()
    device.close()
"""


def fails(suite: pytest.Pytester, source: str, *flags: str) -> str:
    suite.makepyfile(source)
    result = suite.runpytest_subprocess("--mofette", *flags)
    assert result.ret != pytest.ExitCode.OK
    return result.stdout.str() + result.stderr.str()


def test_a_suite_that_never_reaches_the_driver(suite: pytest.Pytester) -> None:
    assert "never used Mofette" in fails(suite, "def test_nothing(): pass")


@pytest.mark.parametrize("mistake", ["Device().make_mistake()", "atexit.register(lambda: Device().make_mistake())"])
@pytest.mark.parametrize("workers", [0, 1])
def test_an_error_outside_any_test(suite: pytest.Pytester, mistake: str, workers: int) -> None:
    output = fails(suite, USES_THE_GPU + mistake, f"--numprocesses={workers}")
    assert "1 passed" in output
    assert "VUID-VkBufferCreateInfo-size-00912" in output
    assert "test_an_error_outside_any_test.py:8" in output


def test_a_worker_that_crashes_after_its_last_test(suite: pytest.Pytester) -> None:
    suite.makeconftest("""
        import os

        def pytest_sessionfinish(session):
            if hasattr(session.config, "workerinput") and session.config.workerinput["workerid"] == "gw0":
                os._exit(0)
    """)
    assert "the worker gw0 crashed" in fails(suite, USES_THE_GPU, "--numprocesses=1")


def test_a_crash_at_exit(suite: pytest.Pytester) -> None:
    assert "was ended by SIGKILL" in fails(suite, USES_THE_GPU + "atexit.register(os.kill, os.getpid(), 9)")


def test_a_trace_that_cannot_be_written(suite: pytest.Pytester) -> None:
    source = """
def test_with_a_full_disk():
    device = Device()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    device.make_mistake()
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    device.close()
"""
    assert "trace" in fails(suite, USES_THE_GPU + source, "--quiet").rpartition("mofette: failed")[2]


def test_a_bad_profile(suite: pytest.Pytester) -> None:
    assert 'did you mean "mobile"' in fails(suite, USES_THE_GPU, "--mofette-profile=mobil")


def test_a_flag_that_comes_too_late(suite: pytest.Pytester) -> None:
    suite.makeconftest("def pytest_cmdline_main(config): config.option.mofette = True")
    suite.makepyfile(USES_THE_GPU)
    result = suite.runpytest_subprocess()
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert "came too late" in result.stderr.str()
