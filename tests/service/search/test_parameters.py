import pytest

from pitplan_service.search.parameters import AnnealingParameters, BoundParameters, SharingParameters


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (BoundParameters, "fine", 0),
        (SharingParameters, "urgent_bound_share", 1.5),
        (AnnealingParameters, "reheat_range", (2, 1)),
    ],
)
def test_parameters_check_themselves(kind, name, value):
    with pytest.raises(ValueError, match=name):
        kind(**{name: value})
