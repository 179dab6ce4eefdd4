"""A table of the design."""

from pydantic import ConfigDict

from ringcomb.pipelines.design.base import Table


class Kerr(Table):
    model_config = ConfigDict(extra="allow")


class Photorefraction(Table):
    model_config = ConfigDict(extra="allow")


class Raman(Table):
    model_config = ConfigDict(extra="allow")


class Thermal(Table):
    model_config = ConfigDict(extra="allow")
