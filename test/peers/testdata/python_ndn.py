"""An application of python-ndn: "serve" answers under /python, "fetch NAME" prints an object, "routes" lists the RIB."""

import asyncio
import sys
from typing import Any

from ndn import app, appv2, security
from ndn.app_support import nfd_mgmt, segment_fetcher
from ndn.encoding import Name


def serve() -> None:
    producer = appv2.NDNApp()

    @producer.route("/python")
    def answer(name: Any, _parameters: Any, reply: Any, _context: Any) -> None:
        reply(producer.make_data(name, b"from python", security.DigestSha256Signer(), freshness_period=1000))

    producer.run_forever()


def fetch(name: str) -> None:
    consumer = app.NDNApp(keychain=security.KeychainDigest())

    async def run() -> None:
        try:
            async for segment in segment_fetcher.segment_fetcher(consumer, name):
                sys.stdout.buffer.write(segment)
        finally:
            consumer.shutdown()

    asyncio.run(consumer.main_loop(run()))


def routes() -> None:
    reader = app.NDNApp(keychain=security.KeychainDigest())

    async def run() -> None:
        try:
            _, _, content = await reader.express_interest("/localhost/nfd/rib/list", can_be_prefix=True)
            print([Name.to_str(entry.name) for entry in nfd_mgmt.RibStatus.parse(content).entries])
        finally:
            reader.shutdown()

    asyncio.run(reader.main_loop(run()))


if __name__ == "__main__":
    if sys.argv[1] == "fetch":
        fetch(sys.argv[2])
    else:
        {"serve": serve, "routes": routes}[sys.argv[1]]()
