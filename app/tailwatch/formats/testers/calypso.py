"""Zeiss Calypso's table of characteristics (_chr.txt): a long table, with signed tolerances."""

COLUMNS = (
    "product=planid",
    "serial=partnb",
    "test=id",
    "value=actual",
    "nominal=nominal",
    "plus=uppertol",
    "minus=lowertol",
)


def recognises(keys: set[str]) -> bool:
    return {"planid", "partnb", "id", "actual"} <= keys
