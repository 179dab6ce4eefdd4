"""A table of the design."""

from pydantic import ConfigDict

from ringcomb.pipelines.design.base import Table


class Optimize(Table):
    model_config = ConfigDict(extra="allow")
