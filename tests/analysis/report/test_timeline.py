from itertools import accumulate, pairwise

from hypothesis import given, strategies as st

from efes_sim.analysis.report.timeline import Track


@given(st.lists(st.integers(1, 1000), min_size=1, max_size=20), st.integers(1, 40), st.integers(16, 120))
def test_spans_are_few_leave_no_gap_and_never_lie(lengths, repeats, most):
    times = list(accumulate(lengths * repeats, initial=0))
    truth = [(start, end, str(start)) for start, end in pairwise(times)]
    track = Track()
    for start, _, value in truth:
        track.set(start, value)
    spans = list(track.spans(times[-1], most))
    assert len(spans) <= most
    assert [span.start for span in spans] == [0, *(span.end for span in spans[:-1])]
    assert {span for span in spans if span.value} <= set(truth)
    assert spans[-1] == truth[-1]
