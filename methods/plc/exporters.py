"""The formats `st`, `sfc` and `ladder` of `plan export`, and `io`, which starts their bindings."""

from __future__ import annotations

from typing import Annotated

from ...language import Source
from ...seams.commands import Option
from ...seams.exporters import Exporter, ExportRequest
from .bindings import MOST_BYTES, read_bindings
from .chart import Chart, make_chart
from .ladder import write_ladder
from .sfc import write_sfc
from .starter import write_starter
from .structured_text import write_structured_text


class Flags:
    """The flags of the three formats."""

    io: Annotated[str, Option("--io FILE", "the bindings of facts and steps to signals, in TOML")]


def _chart(request: ExportRequest) -> Chart:
    source = Source.read(request.options["io"], MOST_BYTES)
    return make_chart(request, read_bindings(source, request.task))


class StructuredTextExporter(Exporter):
    """Writes Structured Text."""

    flags = Flags

    def export(self, request: ExportRequest) -> str:
        """Return one `PROGRAM`."""
        return write_structured_text(_chart(request))


class SfcExporter(Exporter):
    """Writes a sequential function chart."""

    flags = Flags

    def export(self, request: ExportRequest) -> str:
        """Return a project in PLCopen XML."""
        return write_sfc(_chart(request))


class LadderExporter(Exporter):
    """Writes a ladder diagram."""

    flags = Flags

    def export(self, request: ExportRequest) -> str:
        """Return a project in PLCopen XML."""
        return write_ladder(_chart(request))


class BindingsExporter(Exporter):
    """Writes bindings to start from."""

    def export(self, request: ExportRequest) -> str:
        """Return TOML with an input for all that the plan changes, and an output for each step."""
        return write_starter(request)
