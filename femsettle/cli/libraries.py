"""The system libraries that the wheels load but do not bring.

Run as a script, before anything is installed, this prints the Debian packages that are missing, or fails if
glibc is too old.
"""

import ctypes
import platform
import sys

GMSH = {
    "libGL.so.1": "libgl1",
    "libGLU.so.1": "libglu1-mesa",
    "libXcursor.so.1": "libxcursor1",
    "libXext.so.6": "libxext6",
    "libXfixes.so.3": "libxfixes3",
    "libXft.so.2": "libxft2",
    "libXinerama.so.1": "libxinerama1",
    "libXrender.so.1": "libxrender1",
    "libfontconfig.so.1": "libfontconfig1",
    "libgomp.so.1": "libgomp1",
}
RENDERING = {"libEGL.so.1": "libegl1"}
"""Only PyVista's own rendering without a display needs these."""
GLIBC = (2, 34)
"""The oldest C library on which the DOLFINx wheel loads."""


def old_glibc(version: str | None = None) -> str | None:
    """Say what to do if this version of glibc, by default the system's, is too old for the DOLFINx wheel."""
    version = platform.libc_ver()[1] if version is None else version
    if not version or tuple(map(int, version.split(".")[:2])) >= GLIBC:
        return None
    return (
        f"the DOLFINx wheel needs glibc {GLIBC[0]}.{GLIBC[1]} or newer, and this system has {version}: "
        "use environment.yml with conda, or Docker"
    )


def missing_packages(libraries: dict[str, str]) -> list[str]:
    """Return the Debian and Ubuntu packages of those libraries that do not load."""
    if sys.platform != "linux":
        return []
    return [package for library, package in libraries.items() if not _loads(library)]


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


if __name__ == "__main__":
    if complaint := old_glibc():
        sys.exit(complaint)
    print(*missing_packages(RENDERING if sys.argv[1:] == ["rendering"] else GMSH))
