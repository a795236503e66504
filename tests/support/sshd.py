"""A throwaway OpenSSH server on loopback. If the system has none, Debian's is unpacked into the test's folder."""

import getpass
import os
import pwd
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from support.servers import free_port, is_listening, running, wait_until


def _attempt(*command, **options):
    ended = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    if ended.returncode:
        pytest.skip(f"no sshd can be set up: {command[0]} said {ended.stderr.strip()[-300:]}")


def _program(folder):
    if found := shutil.which("sshd", path="/usr/sbin:/usr/local/sbin:/usr/bin"):
        return found
    if not shutil.which("apt-get"):
        pytest.skip("there is no sshd, and no apt-get to fetch one")
    (folder / "lists" / "partial").mkdir(parents=True)
    apt = ("apt-get", "-o", f"Dir::State::Lists={folder}/lists", "-o", f"Dir::Cache={folder}/cache")
    _attempt(*apt, "update")
    _attempt(*apt, "download", "openssh-server", "libwrap0", cwd=folder)
    for package in folder.glob("*.deb"):
        _attempt("dpkg-deb", "--extract", package, folder)
    return folder / "usr" / "sbin" / "sshd"


def _provide_for_root():
    """Run by root, sshd insists on an unprivileged user and an empty folder to confine itself to."""
    has_user = "sshd" in [user.pw_name for user in pwd.getpwall()]
    if has_user and os.path.isdir("/run/sshd"):
        return
    if not os.environ.get("CI"):
        pytest.skip("run as root, sshd needs a system user and /run/sshd, which are added only where CI is set")
    os.makedirs("/run/sshd", 0o755, exist_ok=True)
    if not has_user:
        _attempt("/usr/sbin/useradd", "--system", "--no-create-home", "--shell", "/usr/sbin/nologin", "sshd")


@contextmanager
def sshd(folder):
    """Gives the server's process, and the start of an ssh command that logs in to it."""
    if not (shutil.which("ssh") and shutil.which("ssh-keygen")):
        pytest.skip("there is no OpenSSH client")
    if os.geteuid() == 0:
        _provide_for_root()
    program, port = _program(folder), free_port()
    for key in ("host", "user"):
        _attempt("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
        "AuthenticationMethods publickey\nDisableForwarding yes\nUsePAM no\nStrictModes no\nPidFile none\n"
    )
    libraries = os.environ | {
        "LD_LIBRARY_PATH": os.pathsep.join(str(path.parent) for path in folder.rglob("libwrap.so.0"))
    }
    _attempt(program, "-t", "-f", folder / "config", env=libraries)
    with running(program, "-D", "-f", folder / "config", env=libraries) as server:
        wait_until(lambda: is_listening(port), 30)
        options = (
            "-F",
            "none",
            "-i",
            folder / "user",
            "-o",
            f"UserKnownHostsFile={folder}/known",
            "-o",
            "BatchMode=yes",
        )
        yield server, ("ssh", *options, "-p", port, "-t", f"{getpass.getuser()}@127.0.0.1")
