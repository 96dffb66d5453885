"""The manual shows the pictures that the script makes, and no others."""

import shutil
from importlib.util import find_spec

from tests.manual.pages import PAGES
from tests.manual.pictures import FOLDER, PICTURES, take_pictures
from tests.support.labs import need
from warehouse.lab import Lab

MOST_BYTES = 1_500_000


def test_pages_script_and_folder_have_the_same_pictures():
    shown = {(page.path.parent / name).resolve() for page in PAGES for name in page.pictures}
    assert shown == {FOLDER / name for name in PICTURES} == set(FOLDER.iterdir())
    assert sum(path.stat().st_size for path in shown) < MOST_BYTES


def test_the_script_makes_each_picture(sample_lab, tmp_path):
    need(find_spec("PIL"), "Pillow is not installed")
    from PIL import Image

    take_pictures(Lab(shutil.copytree(sample_lab.root, tmp_path / "demo-lab")), tmp_path)
    for name in PICTURES:
        with Image.open(tmp_path / name) as made:
            assert len(made.getcolors()) > 20, f"{name} is blank"
