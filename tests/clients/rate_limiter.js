// rate-limiter-flexible on both Node clients. The argument is a server's URL.
import assert from "node:assert/strict";
import Redis from "ioredis";
import { RateLimiterRedis, RateLimiterRes } from "rate-limiter-flexible";
import { createClient } from "redis";

const ioredis = new Redis(process.argv[2]);
const nodeRedis = await createClient({ url: process.argv[2] }).connect();
const limiters = [{ storeClient: ioredis }, { storeClient: nodeRedis, useRedisPackage: true }].map(
  (store) => new RateLimiterRedis({ ...store, points: 10, duration: 3600 }),
);

// The two share one allowance.
const results = await Promise.allSettled(Array.from({ length: 50 }, (_, i) => limiters[i % 2].consume("user")));
const refused = results.filter((r) => r.status === "rejected");
assert.equal(refused.length, 40);
for (const { reason } of refused) {
  assert.ok(reason instanceof RateLimiterRes && reason.msBeforeNext > 0, reason);
}

for (const limiter of limiters) {
  assert.equal(await limiter.delete("user"), true);
  assert.equal((await limiter.consume("user", 3)).remainingPoints, 7);
  assert.equal((await limiter.reward("user", 1)).remainingPoints, 8);
  await limiter.block("user", 3600);
  assert.equal((await limiter.get("user")).remainingPoints, 0);
}

await Promise.all([ioredis.quit(), nodeRedis.close()]);
