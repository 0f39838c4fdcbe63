from hypothesis import given
from hypothesis import strategies as st

from rpc_ros.arrays import larger, smaller


@given(st.floats(), st.floats())
def test_larger_and_smaller_choose_as_the_built_ins_do_even_beside_a_nan(a, b):
    assert larger(a, b) is max(a, b)
    assert smaller(a, b) is min(a, b)
