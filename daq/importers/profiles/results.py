"""An instrument's printed results, under our names and in our units."""

from collections.abc import Iterable

from daq.importers.profiles.lengths import metres_per, quantity

_LENGTHS = ("a", "q", "z", "p", "v", "t", "c", "Sm", "k", "pk", "vk", "max", "z1max", "dc", "y")
_KEYS = {
    **{f"{family}{name}": f"{family}{name}_um" for family in "RPW" for name in _LENGTHS},
    **{f"{family}{name}": f"{family}{name}" for family in "RPW" for name in ("sk", "ku", "Dq")},
    **{name: f"{name}_percent" for name in ("Mr1", "Mr2", "Rmr", "Rmr(c)", "Rmr(c)1", "Rmr(c)2")},
    "Sm": "Sm_um",
    "S": "S_um",
    "Skew": "Rsk",
    "RzDin": "Rz_um",
}
_FOLDED = {name.casefold(): key for name, key in _KEYS.items()}


def keyed(printed: Iterable[tuple[str, str]]) -> dict[str, float | None]:
    """From pairs such as ("Ra", "3,2 um"). A repeated name is numbered from its second use."""
    results: dict[str, float | None] = {}
    for name, text in printed:
        value, unit = quantity(text)
        scale = metres_per(unit)
        # Mitutoyo's software turns every "u" into "µ", even in Rku.
        name = name.strip().replace("µ", "u").replace("μ", "u").replace("Δ", "D")
        suffix = "_um" if scale else "_percent" if unit == "%" else ""
        key = _FOLDED.get(name.casefold(), name + suffix)
        if key.endswith("_um") and value is not None:
            value = float(f"{value * scale * 1e6:.12g}") if scale else None
        stem, mark, ending = key.partition("_")
        repeat = 1
        while key in results:
            repeat += 1
            key = f"{stem}{repeat}{mark}{ending}"
        results[key] = value
    return results
