"""Write the generated pages to a folder: python -m flows.reference FOLDER"""

import sys
from pathlib import Path

from flows.reference import pages

if __name__ == "__main__":
    for file, text in pages().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8")
