// ioredis's cluster client with default settings. The argument is one node's URL.
// It runs each line of input as a command, and prints the reply, or "-" and the error.
import { createInterface } from "node:readline";
import { Cluster } from "ioredis";

const cluster = new Cluster([process.argv[2]]);
cluster.on("error", () => {}); // a command that fails says so itself

for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...args] = line.split(" ");
  console.log(await cluster.call(name, ...args).then(String, (error) => `-${error.message}`));
}
cluster.disconnect();
