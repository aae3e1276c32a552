"""What a set of options means before any catalogue is seen. A job shares it between files."""

from ..errors import UsageError
from ..options import Options
from ..systems.model import System, kernel_origin
from ..systems.registry import Registry
from .sides import DEFAULT_TARGET, Side, side_named


class Setup:
    """The options with their systems file, districts file and SPECs read and checked."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.registry = Registry.load(options.systems)
        self.districts: dict[str, System] | None = None
        if options.districts:
            from ..reading.districts import read_districts

            self.districts = read_districts(options.districts, self.registry)
        self.source: Side | None = None
        if options.source:
            self.source = side_named(options.source, self.registry)
        self.target = side_named(options.target or DEFAULT_TARGET, self.registry)
        if self.source and self.source.nearest:
            raise UsageError("--from nearest cannot work, as coordinates do not show their system")
        for side in (self.source, self.target):
            if side and side.system:
                kernel_origin(side.system, options.method)
