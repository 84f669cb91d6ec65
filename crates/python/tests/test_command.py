import json
import shutil
import signal
import subprocess
import sys
import sysconfig

import pytest

MODULE = [sys.executable, "-m", "backreach"]
SCRIPT = [shutil.which("backreach", path=sysconfig.get_path("scripts"))]


@pytest.mark.parametrize("command", [MODULE, SCRIPT])
def test_the_command_keeps_its_output_and_exit_codes(command, cart, tmp_path):
    def call(words):
        return subprocess.run([*command, *words.split()], cwd=tmp_path, capture_output=True, text=True)

    cart.replace(initial=([-2, 2], [-1, 3])).save(tmp_path / "cart.toml")
    unsafe = call("verify cart.toml --json - --plot run.png")
    assert (unsafe.returncode, json.loads(unsafe.stdout)["verdict"]) == (1, "unsafe")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert call("run cart.toml").returncode == 0
    refused = call("run")
    assert refused.returncode == 2
    assert "Usage: backreach run" in refused.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_command_with_sound_sets(number):
    words = "run --example ground_robot --tsp 30 --brsp uniform:3000 --threads 1 -v --json -"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*MODULE, *words.split()], **pipes) as process:
        next(line for line in process.stderr if "Ctrl-C" in line)
        process.send_signal(number)
        out, err = process.communicate()
    assert (process.returncode, json.loads(out)["stop"]) == (0, "interrupted")
    assert "Traceback" not in err
