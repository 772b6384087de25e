import zmq

from hydrofix.formats.site import DaemonSettings
from hydrofix.service.metrics import Metrics
from hydrofix.service.publish.publisher import Publisher
from tests.support.daemon import Estimates, free_endpoint, wait_until

BULKY = {
    "v": 1,
    "site": "x" * 10_000,
    "start_ns": 0,
    "end_ns": 0,
    "status": "ok",
    "channels_used": [],
    "sources": [],
}


def test_a_stalled_subscriber_costs_bounded_memory_and_holds_up_neither_others_nor_the_stop():
    context, metrics = zmq.Context(), Metrics()
    publisher = Publisher(context, DaemonSettings(estimates=free_endpoint()), None, metrics)
    reader = Estimates(publisher.endpoint)
    with reader.socket, zmq.Context() as other, other.socket(zmq.SUB) as stalled:
        stalled.rcvhwm = 1
        stalled.subscribe(b"")
        stalled.connect(publisher.endpoint)
        wait_until(
            lambda: publisher.count_subscriptions() or b"hydrofix_subscriptions 2" in metrics.exposition()
        )
        for seq in range(4000):
            publisher.publish(BULKY | {"seq": seq})
            assert reader.next()["seq"] == seq
        context.destroy()
        assert 0 < len([stalled.recv_multipart() for _ in iter(lambda: stalled.poll(300), 0)]) < 1000
