import asyncio
from unittest.mock import AsyncMock, Mock

import pytest

pytest.importorskip("asyncua")

from efes_sim.control.opcua.client.remote import changes


@pytest.mark.parametrize("turns_between", range(4))
def test_ctrl_c_ends_a_watch_also_just_as_a_change_comes(turns_between):
    client, element = AsyncMock(), Mock(variables={"OperationStatus": "node"})

    async def watch():
        async for _ in changes(client, [element]):
            pass

    async def take_turns(count):
        for _ in range(count):
            await asyncio.sleep(0)

    async def interrupt():
        watcher = asyncio.create_task(watch())
        await take_turns(10)
        _, inbox = client.create_subscription.call_args.args
        inbox.datachange_notification("node", None, Mock())
        await take_turns(turns_between)
        watcher.cancel()
        await take_turns(10)
        return watcher.cancelled()

    assert asyncio.run(interrupt())
