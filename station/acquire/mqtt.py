"""An MQTT subscription. With a lasting session, the broker keeps QoS 1 messages while the station is away."""

import asyncio

import aiomqtt

from station.acquire.failure import LinkDown, link_down
from station.acquire.inbox import Inbox
from station.config.links import Source
from station.mqtt_client import mqtt_client

_REFUSED = 0x80


async def read_mqtt(source: Source, inbox: Inbox, session: str | None) -> None:
    """Listen until the link fails. `session` is the client's lasting name; None leaves nothing on the broker."""

    class StraightToInbox(asyncio.Queue[aiomqtt.Message]):
        """A message is acknowledged on arrival, so it must not wait in a queue that a disconnection discards."""

        def put_nowait(self, message: aiomqtt.Message) -> None:
            if message.topic.matches(source.topic):  # a lasting session may hold the topic of an earlier config
                inbox.put_message(message.topic.value, bytes(message.payload), message.retain)

    try:
        async with mqtt_client(
            source, identifier=session, clean_session=not session, queue_type=StraightToInbox
        ) as client:
            granted = (await client.subscribe(source.topic, qos=1))[0]
            if (granted if isinstance(granted, int) else granted.value) >= _REFUSED:
                raise LinkDown(f"forbidden: the broker refuses the topic {source.topic}; check its access list")
            inbox.opened()
            await anext(client.messages)  # nothing is ever queued, so this ends only with the connection
    except aiomqtt.MqttError as error:
        raise broker_failure(error) from None


def broker_failure(error: aiomqtt.MqttError) -> LinkDown:
    if any(words in str(error).lower() for words in ("not authorized", "bad user")):
        return LinkDown("forbidden: the broker refuses the login; check username and password_file")
    return link_down(error)
