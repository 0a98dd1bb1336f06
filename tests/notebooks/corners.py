"""Takes a lesson's explorer to the ends of all its controls. It runs in the lesson's kernel; see conftest.py."""


def extremes(control):
    """The ends of a slider, or all the choices of a menu or a switch."""
    if hasattr(control, "min"):
        return [("value", control.min), ("value", control.max)]
    if not hasattr(control, "options"):
        return [("value", False), ("value", True)]
    places = range(len(control.options))
    return [("index", i) for i in ((0, places[-1]) if hasattr(control, "readout") else places)]


def corners(first, *others):
    """All combinations, each one change from the last, because every change starts a run."""
    rest = corners(*others) if others else [()]
    return [(setting, *more) for n, setting in enumerate(first) for more in rest[:: (-1) ** n]]


def visit(explorer):
    controls = explorer.controls
    assert 1 <= len(controls) <= 3
    assert (explorer.error, explorer.findings) == ("", "")
    for corner in corners(*map(extremes, controls.values())):
        for control, (trait, value) in zip(controls.values(), corner, strict=True):
            setattr(control, trait, value)
        said = explorer.error + explorer.findings
        assert not said, (said, dict(zip(controls, corner, strict=True)))
