"""The README and the manual, read as a Markdown viewer reads them."""

import re
from collections import Counter
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt

from tests.support.labs import ROOT


class Block(NamedTuple):
    place: str
    language: str
    """Empty for a block that is indented, or fenced without a label."""
    text: str


class Page:
    def __init__(self, path):
        self.path = path
        self.name = path.relative_to(ROOT).as_posix()

    @cached_property
    def _tokens(self):
        return MarkdownIt("commonmark").enable("table").parse(self.path.read_text("utf-8"))

    def _inline(self, kind):
        return [child for token in self._tokens for child in token.children or () if child.type == kind]

    def blocks(self, *languages):
        every = [
            Block(f"{self.name}:{token.map[0] + 1}", token.info.strip(), token.content)
            for token in self._tokens
            if token.type in ("fence", "code_block")
        ]
        return [block for block in every if block.language in languages or not languages]

    @property
    def prose(self):
        return "\n".join(token.content for token in self._inline("text"))

    @property
    def code_spans(self):
        return [token.content for token in self._inline("code_inline")]

    @property
    def bold(self):
        children = [child for token in self._tokens for child in token.children or ()]
        return [text.content for before, text in pairwise(children) if before.type == "strong_open"]

    @property
    def links(self):
        return [token.attrs["href"] for token in self._inline("link_open")]

    @property
    def pictures(self):
        return [token.attrs["src"] for token in self._inline("image")]

    @property
    def anchors(self):
        """As GitHub makes them from the headings."""
        seen, anchors = Counter(), set()
        for before, token in pairwise(self._tokens):
            if before.type == "heading_open":
                title = "".join(child.content for child in token.children)
                anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
                seen[anchor] += 1
        return anchors


PAGES = [Page(path) for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))]


def blocks(*languages):
    return [block for page in PAGES for block in page.blocks(*languages)]
