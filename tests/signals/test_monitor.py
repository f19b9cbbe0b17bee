from tailwatch.signals.monitor import Verdict, ranked


def test_paths_are_ranked_though_a_threshold_is_zero():
    verdicts = {"new": Verdict(), "calm": Verdict(0, 0), "low": Verdict(1, 2), "hit": Verdict(3, 0)}
    assert list(ranked(verdicts)) == ["hit", "low", "calm", "new"]
