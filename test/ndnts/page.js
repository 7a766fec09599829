// An NDNts page, as a module for esbuild to bundle. It connects as its query says,
// fetches /host/file, and serves the same bytes as /page/file.
import * as nfd from "@ndn/nfdmgmt";
import { Name } from "@ndn/packet";
import { H3Transport } from "@ndn/quic-transport";
import { Metadata, retrieveMetadata, serveMetadata } from "@ndn/rdr";
import { BufferChunkSource, fetch as fetchObject, serveVersioned } from "@ndn/segmented-object";
import { WsTransport } from "@ndn/ws-transport";

const query = new URLSearchParams(location.search);
const report = (text) => fetch("/report", { method: "POST", body: text });

function connect(uri) {
  if (uri.startsWith("wss:")) {
    return WsTransport.createFace({}, uri);
  }
  const value = Uint8Array.from(query.get("hash").match(/../g), (pair) => parseInt(pair, 16));
  return H3Transport.createFace({}, uri, { serverCertificateHashes: [{ algorithm: "sha-256", value }] });
}

async function run() {
  const uplink = await connect(query.get("uri"));
  const content = await fetchObject((await retrieveMetadata("/host/file")).name);

  nfd.enableNfdPrefixReg(uplink);
  const name = new Name("/page/file");
  const server = serveVersioned(name, new BufferChunkSource(content, { chunkSize: 8000 }), { pOpts: { announcement: name } });
  serveMetadata(new Metadata(server.prefix), { announcement: false });
  return `fetched ${content.length} bytes`;
}

run().then(report, (error) => report(`failed: ${error}`));
