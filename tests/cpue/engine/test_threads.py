import pytest
from threadpoolctl import ThreadpoolController

from cpue._engine.arrow import Layout
from cpue._engine.threads import suitable_threads


@pytest.mark.parametrize(("width", "threaded"), [(100, 0), (1000, 1)])
def test_two_pools_are_never_threaded_at_once(width, threaded):
    pools = ThreadpoolController().select(user_api="blas")
    if not pools.info():
        pytest.skip("this platform's BLAS has no pool to control")
    with pools.limit(limits=2):
        with suitable_threads(Layout(0, 0, width, 0)):
            assert sum(pool["num_threads"] > 1 for pool in pools.info()) == threaded
        assert {pool["num_threads"] for pool in pools.info()} == {2}
