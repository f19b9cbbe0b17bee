"""One way to print a measured figure beside its target."""

missed = []


def heading(text):
    print(f"\n## {text}", flush=True)


def figure(name, value, unit="", *, at_least=None, at_most=None):
    """Print a figure. One that misses its target is marked, and fails `make bench`."""
    bounds = {">=": at_least, "<=": at_most}
    target = " and ".join(
        f"{sign} {bound:g}" for sign, bound in bounds.items() if bound is not None
    )
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    verdict = f"  (target {target}: {'met' if met else 'MISSED'})" if target else ""
    if not met:
        missed.append(name)
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    print(f"{name:<68} {shown:>12} {unit}{verdict}", flush=True)
