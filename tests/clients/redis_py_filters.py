"""redis-py's RedisBloom helpers, in each protocol it has. The argument is a server's URL."""
import sys

import redis

for options in [{}] + [{"protocol": 3}] * (redis.VERSION[0] >= 5):
    r = redis.from_url(sys.argv[1], **options)
    r.flushall()

    def field(info, name, label):
        return info[label] if isinstance(info, dict) else getattr(info, name)

    def text(items):
        return [i.decode() if isinstance(i, bytes) else i for i in items]

    def copy(helper, source, destination):
        position, chunk = helper.scandump(source, 0)
        while position:
            helper.loadchunk(destination, position, chunk)
            position, chunk = helper.scandump(source, position)

    bf = r.bf()
    assert bf.create("bloom", 0.01, 1000, expansion=4)
    assert bf.add("bloom", "x") and bf.madd("bloom", "x", "y") == [0, 1]
    assert bf.insert("other", ["x"], capacity=10, error=0.01, noScale=True) == [1]
    assert field(bf.info("bloom"), "insertedNum", b"Number of items inserted") == 2
    assert bf.mexists("bloom", "y", "z") == [1, 0]

    cf = r.cf()
    assert cf.create("cuckoo", 1000, expansion=2, bucket_size=4)
    assert cf.add("cuckoo", "x") and not cf.addnx("cuckoo", "x")
    assert cf.insert("cuckoo", ["x"]) == [1] and cf.insertnx("cuckoo", ["x", "y"]) == [0, 1]
    assert cf.count("cuckoo", "x") == 2 and cf.delete("cuckoo", "y")
    assert field(cf.info("cuckoo"), "bucketSize", b"Bucket size") == 4
    copy(cf, "cuckoo", "copy")
    assert cf.exists("copy", "x") and not cf.exists("copy", "y")

    cms = r.cms()
    assert cms.initbydim("a", 2000, 7) and cms.initbyprob("b", 0.001, 0.01)
    assert cms.incrby("a", ["x", "y"], [2, 3]) == [2, 3]
    assert cms.merge("b", 1, ["a"], ["10"]) and cms.query("b", "x", "z") == [20, 0]
    assert field(cms.info("b"), "count", b"count") == 50

    topk = r.topk()
    assert topk.reserve("top", 2, 100, 4, 0.9)
    assert topk.add("top", "x", "y", "y") == [None] * 3
    assert text(topk.incrby("top", ["z"], [5])) == ["x"]
    assert topk.query("top", "x", "z") == [0, 1]
    assert text(topk.list("top", withcount=True)) == ["z", 5, "y", 2]
    assert float(field(topk.info("top"), "decay", b"decay")) == 0.9
