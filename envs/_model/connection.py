"""The site's connection to the grid."""

from dataclasses import KW_ONLY, dataclass

from longcycle.envs._support import flag, number


@dataclass(frozen=True)
class Connection:
    """Limits on what may pass the meter, and the rules that the battery must keep.

    Attributes:
        import_kw: the battery may not charge so as to import more. A load above it is still served.
        export_kw: the battery may not discharge so as to export more, and surplus above it is lost.
        curtail: whenever export earns less than nothing, the panels hold their surplus back.
        grid_charging: if false, the battery charges only from the panels' surplus.
        battery_export: if false, the battery discharges only into the site's load. Surplus is still exported.
    """

    import_kw: float | None = None
    export_kw: float | None = None
    curtail: bool = False
    _: KW_ONLY
    grid_charging: bool = True
    battery_export: bool = True

    def __post_init__(self) -> None:
        for name in ("curtail", "grid_charging", "battery_export"):
            flag(f"connection.{name}", getattr(self, name))
        for name in ("import_kw", "export_kw"):
            if (limit := getattr(self, name)) is not None:
                vars(self)[name] = number(f"connection.{name}", limit, least=0)
