// An NDNts application: node app.js SOCKET produce|consume|manage ARGUMENT...
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";

import * as nfd from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Name } from "@ndn/packet";
import { Metadata, retrieveMetadata, serveMetadata } from "@ndn/rdr";
import { BufferChunkSource, fetch, serveVersioned } from "@ndn/segmented-object";

const [socket, job, ...args] = process.argv.slice(2);
const uplink = await UnixTransport.createFace({}, socket);

function produce(name, file) {
  nfd.enableNfdPrefixReg(uplink);
  const source = new BufferChunkSource(readFileSync(file), { chunkSize: 8000 });
  const server = serveVersioned(name, source, { pOpts: { announcement: new Name(name) } });
  serveMetadata(new Metadata(server.prefix), { announcement: false });
}

async function consume(name, file) {
  const metadata = await retrieveMetadata(name);
  writeFileSync(file, await fetch(metadata.name));
  uplink.close();
}

async function command(verb, parameters, wantedStatus = 200) {
  const response = await nfd.invoke(verb, parameters);
  assert.equal(response.statusCode, wantedStatus, `${verb}: ${response.statusText}`);
  return nfd.ControlParameters.decodeFromResponseBody(response);
}

async function manage(uri) {
  const name = new Name("/managed");
  const { faceId } = await command("faces/create", { uri });
  assert.equal((await command("faces/create", { uri }, 409)).faceId, faceId);
  await command("rib/register", { name, faceId, cost: 42, origin: 255 });
  await command("strategy-choice/set", { name, strategy: new Name("/localhost/nfd/strategy/multicast") });
  await command("cs/config", { capacity: 777 });

  assert.ok((await nfd.list(nfd.FaceStatus)).some((face) => face.uri === uri));
  assert.deepEqual((await nfd.list(nfd.FaceQuery({ faceId }))).map((face) => face.uri), [uri]);
  assert.equal((await nfd.list(nfd.RibEntry)).find((entry) => entry.name.equals(name)).route[0].cost, 42);
  assert.ok((await nfd.list(nfd.StrategyChoice)).some((choice) => choice.name.equals(name)));
  assert.equal(Number((await nfd.list(nfd.CsInfo))[0].capacity), 777);
  assert.ok((await nfd.list(nfd.GeneralStatus))[0].nfdVersion);
  assert.ok((await nfd.list(nfd.ChannelStatus)).length > 0);
  uplink.close();
}

await { produce, consume, manage }[job](...args);
if (job !== "produce") {
  process.exit(0);
}
