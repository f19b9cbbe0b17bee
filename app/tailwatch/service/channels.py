"""Sending one message to a chat or mail address, through Apprise."""

import asyncio
import logging
from typing import TYPE_CHECKING

from tailwatch.service.messages import Message

if TYPE_CHECKING:
    from apprise import Apprise

LONGEST_S = 20


def client_for(url: str) -> "Apprise | None":
    """None if Apprise cannot use the address."""
    # Imported here because it takes a while, and most services have no address.
    from apprise import Apprise, AppriseAsset

    # Its log lines quote addresses.
    logging.getLogger("apprise").disabled = True
    asset = AppriseAsset(
        app_id="Tailwatch", app_desc="Tailwatch", app_url="", image_url_mask="", image_url_logo=""
    )
    client = Apprise(asset=asset)
    return client if client.add(url) else None


async def send(url: str, message: Message) -> bool:
    def work() -> bool:
        client = client_for(url)
        arguments = message.body, message.title, message.mood
        return bool(client and client.notify(*arguments, body_format="text", timeout=LONGEST_S))

    return await asyncio.to_thread(work)
