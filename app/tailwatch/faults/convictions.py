"""Whether a case shows an incapable test beyond chance, and the reason in words."""

import math
from statistics import fmean

from tailwatch.diagnosis.confidence import shortfall
from tailwatch.diagnosis.evidence import cpk_text
from tailwatch.faults.cases import Case
from tailwatch.faults.examination import Examination
from tailwatch.streams.conviction import ENOUGH, RECENT_VALUES, SAFE, WINDOW_BAR

# The positions' first values are pooled only once or twice, so that bar is lower. Tuned against
# benchmarks/incidents.py.
_FIRST_LOOK_BAR = 3.1
# Each position is one more chance of a false fault. A log likelihood of ln(positions) would make up
# for that at a single look, and a stream in doubt gets several.
_PER_POSITION = 2.2
# Positions are pooled only if each has this share of its window in one cluster.
_ONE_CLUSTER = 0.9


def reason_to_convict(case: Case, finding: Examination) -> str | None:
    """The first half of a sentence, or None if chance could explain the case."""
    subject, conviction = case.subject, case.subject.conviction
    where = f"Position {subject.position}" if subject.position else "This test"
    target = f"(target {subject.cpk_target:g})"
    bar = min(_PER_POSITION * math.log(subject.positions), ENOUGH)
    if conviction is None or conviction.confidence < bar:
        return _pooled(case, finding)
    figure, size = conviction.figure, conviction.size
    match conviction.reason:
        case "rejects":
            return f"{where} has {figure:.0f} of its last {size:,} values outside the limits"
        case "long run":
            return f"{where} has had Cpk {cpk_text(figure)} {target} over its last {size:,} values"
        case "diagnosis":
            return finding.symptom if subject.position in finding.faulty_positions else None
    looked_at = min(subject.judged, max(RECENT_VALUES, subject.min_cluster_size))
    looked_at = looked_at if conviction.reason == "recent" else subject.judged
    part = f"{size} of its" if size < looked_at else "its"
    outside = int(case.outside(subject.position)[-looked_at:].sum())
    failures = f", {outside} outside the limits" if outside else ""
    return (
        f"{where} has Cpk {cpk_text(figure)} {target} on {part} last {looked_at} values{failures}"
    )


def _pooled(case: Case, finding: Examination) -> str | None:
    """Many positions that are each a little short, with too few values each to be sure of."""
    subject = case.subject
    clusters = [
        cluster
        for cluster in finding.clusters
        if cluster["cpk"] is not None
        and cluster["size"] >= _ONE_CLUSTER * len(finding.labels[cluster["position"]])
        and cluster["size"] > 2
    ]
    if len(clusters) < 2 or subject.position not in (c["position"] for c in clusters):
        return None
    # In units of the widest, so that no square overflows.
    unit = max(cluster["std"] for cluster in clusters)
    margin = fmean(c["cpk"] * (c["std"] / unit) for c in clusters)
    variances = [(c["std"] / unit) ** 2 for c in clusters]
    freedom = [cluster["size"] - 1 for cluster in clusters]
    # The nearer of two limits is nearer by chance too: by up to 0.8 standard errors of the mean.
    index = margin / math.sqrt(fmean(variances, freedom))
    lenient = index + fmean(0.8 / 3 / math.sqrt(n + 1) for n in freedom)
    bar = _FIRST_LOOK_BAR if subject.judged <= RECENT_VALUES else WINDOW_BAR
    short = sum(cluster["cpk"] < subject.cpk_target for cluster in clusters)
    errors = shortfall(lenient, sum(freedom) + 1.0, SAFE * subject.cpk_target)
    if errors <= bar or index >= subject.cpk_target or 2 * short <= len(clusters):
        return None
    size = sum(cluster["size"] for cluster in clusters)
    return (
        f"Its {len(clusters)} positions together have Cpk {cpk_text(index)}"
        f" (target {subject.cpk_target:g}) on their last {size:,} values"
    )
