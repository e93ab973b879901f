package commands

import (
	"maps"
	"slices"

	"github.com/sketchdb/sketchdb/internal/glob"
)

func pubSubCommands() []*command {
	const listening = pubSub | noScript | whileSubscribed
	return []*command{
		{name: "subscribe", arity: -2, flags: listening, run: channelTopic.subscribe,
			syntax: "channel [channel ...]", summary: "Listens to channels."},
		{name: "psubscribe", arity: -2, flags: listening, run: patternTopic.subscribe,
			syntax: "pattern [pattern ...]", summary: "Listens to the channels that match patterns."},
		{name: "ssubscribe", arity: -2, flags: listening, run: shardTopic.subscribe,
			syntax: "shardchannel [shardchannel ...]", summary: "Listens to shard channels."},
		{name: "unsubscribe", arity: -1, flags: listening, run: channelTopic.unsubscribe,
			syntax: "[channel [channel ...]]", summary: "Stops listening to channels."},
		{name: "punsubscribe", arity: -1, flags: listening, run: patternTopic.unsubscribe,
			syntax: "[pattern [pattern ...]]", summary: "Stops listening to patterns."},
		{name: "sunsubscribe", arity: -1, flags: listening, run: shardTopic.unsubscribe,
			syntax: "[shardchannel [shardchannel ...]]", summary: "Stops listening to shard channels."},
		{name: "publish", arity: 3, flags: pubSub | fast, run: channelTopic.publish,
			syntax: "channel message", summary: "Sends a message to a channel's listeners."},
		{name: "spublish", arity: 3, flags: pubSub | fast, run: shardTopic.publish,
			syntax: "shardchannel message", summary: "Sends a message to a shard channel's listeners."},
		{name: "pubsub", arity: -2, summary: "Reports who listens to what.", subcommands: []*command{
			{name: "pubsub|channels", arity: -2, flags: pubSub, run: channelTopic.list,
				syntax: "[pattern]", summary: "Lists the channels that have listeners."},
			{name: "pubsub|shardchannels", arity: -2, flags: pubSub, run: shardTopic.list,
				syntax: "[pattern]", summary: "Lists the shard channels that have listeners."},
			{name: "pubsub|numsub", arity: -2, flags: pubSub, run: channelTopic.countListeners,
				syntax: "[channel [channel ...]]", summary: "Counts the listeners of channels."},
			{name: "pubsub|shardnumsub", arity: -2, flags: pubSub, run: shardTopic.countListeners,
				syntax: "[shardchannel [shardchannel ...]]", summary: "Counts the listeners of shard channels."},
			{name: "pubsub|numpat", arity: 2, flags: pubSub, run: countPatterns,
				summary: "Counts the patterns that have listeners."},
		}},
	}
}

// confirm replies to one change of subscription; name is nil if there was none.
func (k topicKind) confirm(s *Session, action string, name *string) {
	s.out.Push(3)
	s.out.String(k.prefix() + action)
	if name == nil {
		s.out.Null()
	} else {
		s.out.String(*name)
	}
	if sharded := len(s.topics[shardTopic]); k == shardTopic {
		s.out.Count(sharded)
	} else {
		s.out.Count(s.subscriptions - sharded)
	}
}

func (k topicKind) subscribe(s *Session, args [][]byte) error {
	for _, name := range toStrings(args[1:]) {
		s.engine.broker.subscribe(s, k, name)
		k.confirm(s, "subscribe", &name)
	}
	return nil
}

func (k topicKind) unsubscribe(s *Session, args [][]byte) error {
	names := toStrings(args[1:])
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(s.topics[k]))
	}
	if len(names) == 0 {
		k.confirm(s, "unsubscribe", nil)
	}
	for _, name := range names {
		s.engine.broker.unsubscribe(s, k, name)
		s.writeMail() // nothing may follow the confirmation
		k.confirm(s, "unsubscribe", &name)
	}
	return nil
}

func (k topicKind) publish(s *Session, args [][]byte) error {
	if s.engine.node != nil && !s.peer {
		s.broadcasts = append(s.broadcasts, peerRequest(args...))
	}
	m := message{kind: k, channel: string(args[1]), payload: string(args[2])}
	if s.batch.reign == 0 {
		s.out.Count(s.engine.broker.publish(m))
		return nil
	}
	// It may tell of a write that a majority does not have yet.
	s.batch.unsent = append(s.batch.unsent, m)
	s.out.Count(s.engine.broker.eachListener(m, func(*Session, message) {}))
	return nil
}

func (k topicKind) list(s *Session, args [][]byte) error {
	if len(args) > 3 {
		return errSubcommandSyntax(args)
	}
	names := slices.Sorted(maps.Keys(s.engine.broker.census(k)))
	s.out.Strings(slices.DeleteFunc(names, func(name string) bool { return len(args) == 3 && !glob.Match(string(args[2]), name) }))
	return nil
}

func (k topicKind) countListeners(s *Session, args [][]byte) error {
	b := &s.engine.broker
	b.mu.Lock()
	defer b.mu.Unlock()
	s.out.Array(2 * len(args[2:]))
	for _, name := range args[2:] {
		s.out.Bulk(name)
		s.out.Count(len(b.topics[k][string(name)]))
	}
	return nil
}

func countPatterns(s *Session, _ [][]byte) error {
	s.out.Count(len(s.engine.broker.census(patternTopic)))
	return nil
}

// onlyListens reports whether the connection is given over to messages, as one
// in RESP2 is while it has any subscription.
func (s *Session) onlyListens() bool { return s.subscriptions > 0 && !s.out.RESP3 }
