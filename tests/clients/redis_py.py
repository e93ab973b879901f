"""redis-py with default settings. The argument is a server's URL."""
import sys

import redis

r = redis.from_url(sys.argv[1])

assert r.set("text", b"\x00\xff", ex=3600) and r.get("text") == b"\x00\xff"
assert r.get("missing") is None
assert r.hset("hash", mapping={"a": 1, "b": 2}) == 2
assert r.hgetall("hash") == {b"a": b"1", b"b": b"2"}
assert r.zadd("ranks", {"a": 1.5}) == 1
assert r.zrange("ranks", 0, -1, withscores=True) == [(b"a", 1.5)]
assert sorted(r.scan_iter(count=1)) == [b"hash", b"ranks", b"text"]

assert r.pipeline(transaction=False).incr("n").incr("n").execute() == [1, 2]
assert r.pipeline().incr("n").expire("n", 3600).execute() == [3, True]
with r.pipeline() as p:
    p.watch("n")
    r.incr("n")
    p.multi()
    try:
        p.incr("n").execute()
        sys.exit("EXEC ran although a watched key had changed")
    except redis.WatchError:
        pass

assert r.register_script("return redis.call('INCRBY', KEYS[1], ARGV[1])")(["n"], [6]) == 10
with r.lock("lock", timeout=3600) as lock:
    assert not r.lock("lock").acquire(blocking=False)
    assert lock.extend(60)
assert not r.exists("lock")

listener = r.pubsub()
listener.psubscribe("news.*")
assert listener.get_message(timeout=60)["type"] == "psubscribe"
assert r.publish("news.today", "hello") == 1
assert listener.get_message(timeout=60)["data"] == b"hello"

# These replies go through the library's own parsers.
assert r.info()["db0"]["keys"] == 4
assert len(r.client_list()) >= 2
assert r.command()["pfaddat"]["first_key_pos"] == 1

assert r.execute_command("PFADDAT", "visitors", "2024-05-01T12:00", "a", "b", "c") == 1
assert r.execute_command("PFCOUNTRANGE", "visitors", "2024-05-01", "2024-05-02") == 3
