"""Build the zip that QGIS installs: python qgis_plugin/build_zip.py [FOLDER]"""

import sys
import zipfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parent
PLUGIN = "gtfs_seat_qgis"


def build(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PLUGIN}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted([SOURCE / "metadata.txt", *SOURCE.glob("*.py")]):
            if path.name != Path(__file__).name:
                archive.write(path, f"{PLUGIN}/{path.name}")
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else SOURCE.parent / "dist"))
