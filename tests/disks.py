"""File systems that misbehave, for other processes: a library is put before the C library."""

import os
import subprocess
import sys
from pathlib import Path

from tests.virtual_gpu import build

ROOT = Path(__file__).parents[1]
NO_LOCKS = 37, 38, 524  # errors of flock: on NFS, on Lustre, and on Cray's DVS

_SOURCE = r"""
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define USUAL(name) ((decltype(&name))dlsym(RTLD_NEXT, #name))

static bool is_full(int file) {
  const char* folder = getenv("FULL_FOLDER");
  char link[40], path[4096] = {};
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  if (!folder || readlink(link, path, sizeof path - 1) < 0) return false;
  return !strncmp(path, folder, strlen(folder)) && (errno = ENOSPC);
}

extern "C" {
int flock(int file, int operation) {
  const char* error = getenv("FLOCK_ERROR");
  if (!error) return USUAL(flock)(file, operation);
  return (errno = atoi(error)) ? -1 : 0;
}
ssize_t write(int file, const void* data, size_t size) {
  return is_full(file) ? -1 : USUAL(write)(file, data, size);
}
ssize_t pwrite(int file, const void* data, size_t size, off_t at) {
  return is_full(file) ? -1 : USUAL(pwrite)(file, data, size, at);
}
ssize_t pwrite64(int file, const void* data, size_t size, off64_t at) {
  return is_full(file) ? -1 : USUAL(pwrite64)(file, data, size, at);
}
}
"""


def environment(flock=None, full=None):
    """`flock` fails with that error, or with 0 locks nothing. Nothing fits in the folder `full`."""
    given = {"FLOCK_ERROR": flock, "FULL_FOLDER": full and Path(full).resolve()}
    given = {name: str(value) for name, value in given.items() if value is not None}
    folders = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
    library = build.library(_SOURCE)._name
    return os.environ | given | {"LD_PRELOAD": str(library), "PYTHONPATH": os.pathsep.join(folders)}


def python(*words, cwd=None, variables=None, **faults):
    """Run Python on such a file system."""
    return subprocess.run(
        [sys.executable, *map(str, words)],
        env=environment(**faults) | (variables or {}),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=300,
    )
