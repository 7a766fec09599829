// An NDNts application that knows nothing of multicast:
//   node gram.js SOCKET receive GROUP COUNT   prints the latest object and the COUNT-1 after it
//   node gram.js SOCKET source GROUP          answers each counter when it is asked for
import { consume, produce } from "@ndn/endpoint";
import { SequenceNum } from "@ndn/naming-convention2";
import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Data, Interest, Name } from "@ndn/packet";

const [socket, job, uri, count] = process.argv.slice(2);
const uplink = await UnixTransport.createFace({}, socket);
const group = new Name(uri);
const print = (data) => console.log(new TextDecoder().decode(data.content));

async function receive() {
  const latest = await consume(new Interest(group, Interest.CanBePrefix), { retx: 10 });
  print(latest);
  const first = latest.name.at(-1).as(SequenceNum);
  const pipeline = [];
  for (let counter = first + 1; counter < first + Number(count); counter++) {
    pipeline.push(consume(group.append(SequenceNum, counter), { retx: 10 }));
    if (pipeline.length === 16) {
      print(await pipeline.shift());
    }
  }
  for (const pending of pipeline) {
    print(await pending);
  }
  uplink.close();
}

function source() {
  enableNfdPrefixReg(uplink);
  produce(group, async ({ name }) => {
    if (name.at(-1).is(SequenceNum)) {
      return new Data(name, new TextEncoder().encode(`${name.at(-1).as(SequenceNum)}`));
    }
  }, { concurrency: 16 });
}

await { receive, source }[job]();
if (job === "receive") {
  process.exit(0);
}
