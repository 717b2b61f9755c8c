"""A stand-in for QGIS on Windows, whose open file can be written, but not replaced, renamed or deleted."""

import os


def hold_open(monkeypatch, path):
    def refusing(call):
        def held(*paths, **keywords):
            if os.path.realpath(path) in map(os.path.realpath, paths):
                raise PermissionError(13, "The file is being used by another process", str(path))
            return call(*paths, **keywords)

        return held

    for name in ("unlink", "replace", "rename"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
