"""What a reader is given."""

from dataclasses import dataclass
from functools import cached_property

from tailwatch.formats.content import Content
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.text.lines import Text


@dataclass
class File:
    content: Content
    options: ReadOptions
    summary: Summary

    @cached_property
    def text(self) -> Text:
        return Text(self.content, self.options.encoding, self.summary)
