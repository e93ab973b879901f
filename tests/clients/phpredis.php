<?php
// phpredis with default settings. The argument is a server's URL.

function same($got, $want)
{
    if ($got !== $want) {
        throw new Exception(var_export($got, true) . ', want ' . var_export($want, true));
    }
}

$url = parse_url($argv[1]);
$r = new Redis();
$r->connect($url['host'], $url['port']);

same($r->set('text', "\x00\xff", ['nx', 'ex' => 3600]), true);
same($r->mget(['text', 'missing']), ["\x00\xff", false]);
same($r->hMSet('hash', ['a' => '1']), true);
same($r->hGetAll('hash'), ['a' => '1']);
same($r->sAdd('tags', 'a', 'b'), 2);
same($r->zAdd('ranks', 1.5, 'a'), 1);
same($r->zRange('ranks', 0, -1, true), ['a' => 1.5]);
same($r->pipeline()->incr('n')->incr('n')->exec(), [1, 2]);
same($r->multi()->incr('n')->expire('n', 3600)->exec(), [3, true]);
same($r->eval("return redis.call('INCRBY', KEYS[1], ARGV[1])", ['n', 7], 1), 10);
same($r->publish('news', 'hello'), 0);
same($r->info()['role'], 'master');

same($r->rawCommand('PFADDAT', 'visitors', '2024-05-01T12:00', 'a', 'b', 'c'), 1);
same($r->rawCommand('PFCOUNTRANGE', 'visitors', '2024-05-01', '2024-05-02'), 3);
