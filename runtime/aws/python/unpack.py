"""Unpacks a project's `package` when the stack is synthesised: unpack.py ZIP FOLDER MOST_BYTES."""

import os
import sys
from zipfile import ZipFile

MB = 1024 * 1024


def unpack(path: str, folder: str, most_bytes: int) -> None:
    with ZipFile(path) as archive:
        entries = archive.infolist()
        size = sum(entry.file_size for entry in entries)
        if not entries:
            sys.exit("This zip is empty.")
        if size > most_bytes:
            sys.exit(f"This takes {-(-size // MB)} MB unpacked, and Lambda allows {most_bytes // MB} MB.")
        for entry in entries:
            # extract() keeps every name inside the folder, but drops the permissions.
            extracted = archive.extract(entry, folder)
            if entry.external_attr >> 16 & 0o111:
                os.chmod(extracted, 0o755)


if __name__ == "__main__":
    try:
        unpack(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    except Exception as error:
        sys.exit(f"This cannot be unpacked: {error}.")
