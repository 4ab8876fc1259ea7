from pitplan_service.search import kernels


def test_warm_up_leaves_nothing_to_compile():
    kernels.warm_up()
    assert kernels.are_cached()
