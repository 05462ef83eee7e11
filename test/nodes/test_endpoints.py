from types import SimpleNamespace

from rcesc_ros.nodes.endpoints import Newcomers


def test_an_endpoint_counts_once_its_name_has_come_or_plainly_never_will():
    late = SimpleNamespace(node_name="_NODE_NAME_UNKNOWN_", endpoint_gid=[1])
    bare = SimpleNamespace(node_name="_CREATED_BY_BARE_DDS_APP_", endpoint_gid=[2])
    newcomers = Newcomers()
    assert newcomers.admit([late, bare], 100) == [] and newcomers.is_waiting
    late.node_name = "driver"
    assert newcomers.admit([late, bare], 101) == [late]
    assert newcomers.admit([late, bare], 108) == [late, bare] and not newcomers.is_waiting
