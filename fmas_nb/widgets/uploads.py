"""Files that come from the browser."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from .recipes import Source, parsed_options


class Upload(ipw.HBox):
    """A button for a file, and a line for the options that settle how it is read."""

    def __init__(self, label: str, example: str) -> None:
        self.file = ipw.FileUpload(description=label, layout={"width": "215px", "flex": "none"})
        layout = {"flex": "1 1 auto", "width": "auto"}
        self.options = ipw.Text(
            placeholder=f"options if needed: {example}",
            tooltip=f"options for the {label}",
            continuous_update=False,
            layout=layout,
        )
        super().__init__([self.file, self.options])
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def source(self) -> Source | None:
        """The upload as a file on disk, with its options; None if there is none yet."""
        if not self.file.value:
            return None
        upload: Any = self.file.value[-1]
        name = (
            re.sub(r'[<>:"|?*\x00-\x1f]', "_", re.split(r"[/\\]", upload["name"])[-1]).strip(". ") or "upload"
        )
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="fmas-", ignore_cleanup_errors=True)
        # Each has a folder of its own, so a bad file doesn't replace a good one of the same name.
        path = Path(tempfile.mkdtemp(dir=self._folder.name), name)
        path.write_bytes(upload["content"])
        return Source(path, parsed_options(self.options.value))

    def close(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()
        super().close()
