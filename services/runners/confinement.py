"""Linux calls with which a process gives up its own rights for good. Each returns whether the kernel allowed it."""

from __future__ import annotations

import ctypes
import fcntl
import os
import platform
import socket
import struct
import sys
from collections.abc import Iterable
from pathlib import Path

_libc = ctypes.CDLL(None, use_errno=True)

_NEW_MOUNTS, _NEW_IPC, _NEW_USER, _NEW_NETWORK = 0x20000, 0x8000000, 0x10000000, 0x40000000
_MS_RECURSIVE_PRIVATE = 0x44000
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1
_PR_SET_DUMPABLE, _PR_SET_SECCOMP, _PR_CAPBSET_DROP, _PR_SET_CHILD_SUBREAPER, _PR_SET_NO_NEW_PRIVS = 4, 22, 24, 36, 38

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
EXECUTE, WRITE_FILE, READ_FILE, LIST = 1, 2, 4, 8
READ = EXECUTE | READ_FILE | LIST
_MAKE_SPECIAL = sum(1 << bit for bit in (6, 9, 10, 11, 12))  # devices, sockets, pipes and symbolic links
WRITE = (1 << 15) - 1 & ~_MAKE_SPECIAL
_ON_FILES = EXECUTE | WRITE_FILE | READ_FILE | 1 << 14

_ARCHITECTURES = {"x86_64": (0xC000003E, 41), "aarch64": (0xC00000B7, 198)}  # the audit number, and socket()'s
_IO_URING_SETUP = 425


def _prctl(option: int, *arguments: int) -> bool:
    words = [ctypes.c_ulong(each) for each in (*arguments, 0, 0, 0, 0)[:4]]
    return sys.platform == "linux" and not _libc.prctl(option, *words)


def adopt_orphans() -> bool:
    """Become the parent of every descendant whose own parent ends, so that none gets out of reach."""
    return _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def hide_from_children() -> bool:
    """Stop child processes from opening this process's file descriptors through /proc."""
    return _prctl(_PR_SET_DUMPABLE, 0)


def leave_network() -> bool:
    """Move into namespaces that have only a loopback interface, and shared memory of their own."""
    user, group, spaces = os.getuid(), os.getgid(), _NEW_NETWORK | _NEW_MOUNTS | _NEW_IPC
    if sys.platform != "linux":
        return False
    try:
        if _libc.unshare(spaces):
            if _libc.unshare(spaces | _NEW_USER):
                return False
            for name, text in ("setgroups", "deny"), ("uid_map", f"{user} {user} 1"), ("gid_map", f"{group} {group} 1"):
                Path("/proc/self", name).write_text(text)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
            fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    except PermissionError:  # AppArmor may grant the namespaces but no rights in them. The network is gone all the same
        return True
    if _libc.mount(None, b"/", None, ctypes.c_ulong(_MS_RECURSIVE_PRIVATE), None) == 0:
        _libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", ctypes.c_ulong(0), None)
    return True


def drop_privileges() -> bool:
    """Give up all capabilities, and the means to gain any by running another program."""
    if not _prctl(_PR_SET_NO_NEW_PRIVS, 1):
        return False
    for capability in range(64):
        _prctl(_PR_CAPBSET_DROP, capability)
    return bool(_libc.capset(struct.pack("Ii", 0x20080522, 0), bytes(24)) == 0)


def landlock_version() -> int:
    """The version of the kernel's Landlock interface, or 0 if it has none."""
    return max(0, _libc.syscall(_CREATE_RULESET, None, ctypes.c_size_t(0), 1)) if sys.platform == "linux" else 0


def confine_files(rights: Iterable[tuple[str, int]], *, tcp: bool = False) -> bool:
    """Use Landlock to limit this process to `rights`: pairs of a path and a mask such as `READ` or `WRITE`.

    Paths that do not exist are skipped. From Landlock 4 on, TCP is forbidden too, unless `tcp` is true. From 6 on, so
    are signals to outside processes. Raises `OSError` if the kernel has Landlock but refuses a rule.
    """
    if not (version := landlock_version()):
        return False
    handled = (1 << {1: 13, 2: 14}.get(version, 15)) - 1
    rules = struct.pack("QQQ", handled, 3 * (version >= 4 and not tcp), 3 * (version >= 6))
    if (ruleset := _libc.syscall(_CREATE_RULESET, rules, ctypes.c_size_t(len(rules)), 0)) < 0:
        raise OSError(ctypes.get_errno(), "Landlock refused its rules")
    for path, allowed in rights:
        if Path(path).exists():
            place = os.open(path, os.O_PATH)
            rule = struct.pack("=Qi", allowed & handled & (handled if Path(path).is_dir() else _ON_FILES), place)
            if _libc.syscall(_ADD_RULE, ruleset, 1, rule, 0):
                raise OSError(ctypes.get_errno(), "Landlock refused a rule", path)
            os.close(place)
    if _libc.syscall(_RESTRICT_SELF, ruleset, 0):
        raise OSError(ctypes.get_errno(), "Landlock refused to confine the engine")
    os.close(ruleset)
    return True


def forbid_unix_streams() -> bool:
    """Use seccomp to forbid all Unix sockets but those for datagrams, which are all that MPI needs.

    Landlock alone lets a process connect to any socket file, such as the broker's.
    """
    if platform.machine() not in _ARCHITECTURES:
        return False
    architecture, socket_call = _ARCHITECTURES[platform.machine()]
    load, mask, if_equal, if_above, answer = 0x20, 0x54, 0x15, 0x25, 0x06
    program = [  # the operation, how many lines to skip if true and if false, and the operand
        (load, 0, 0, 4),
        (if_equal, 0, 10, architecture),
        (load, 0, 0, 0),
        (if_above, 8, 0, 0x3FFFFFFF),  # the calls of x32
        (if_equal, 7, 0, _IO_URING_SETUP),  # which can make sockets too
        (if_equal, 0, 5, socket_call),
        (load, 0, 0, 16),
        (if_equal, 0, 3, socket.AF_UNIX),
        (load, 0, 0, 24),
        (mask, 0, 0, 0xF),
        (if_equal, 0, 1, socket.SOCK_DGRAM),
        (answer, 0, 0, 0x7FFF0000),  # allowed
        (answer, 0, 0, 0x0005000D),  # EACCES
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    header = ctypes.create_string_buffer(struct.pack("HP", len(program), ctypes.addressof(code)))
    return _prctl(_PR_SET_SECCOMP, 2, ctypes.addressof(header))
