package tests

import "testing"

func TestTrieCommands(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`TRIE.COUNT t => :0
		TRIE.PREFIX t a => *[]
		TRIE.DEL t a => :0
		TRIE.ADD t tea ten to tea "" "t\x00" "t\xff" => :6
		TYPE t => +trie
		TRIE.EXISTS t te => :0
		TRIE.EXISTS t "" => :1
		TRIE.COUNT t => :6
		TRIE.COUNT t te => :2
		TRIE.PREFIX t t => *[$"t\x00" $"tea" $"ten" $"to" $"t\xff"]
		trie.prefix t "" limit 2 => *[$"" $"t\x00"]
		TRIE.PREFIX t t LIMIT 0 => *[]
		COPY t u => :1
		TRIE.DEL t tea te tea => :1
		TRIE.DEL t ten to "" "t\x00" "t\xff" => :5
		EXISTS t => :0
		TRIE.COUNT u => :6
		SET s v`)
	for line, cause := range map[string]string{
		"TRIE.ADD s a": "WRONGTYPE", "TRIE.DEL s a": "WRONGTYPE", "TRIE.EXISTS s a": "WRONGTYPE", "TRIE.COUNT s": "WRONGTYPE",
		"TRIE.PREFIX s a": "WRONGTYPE", "GET u": "WRONGTYPE", "TRIE.COUNT u a b": "wrong number",
		"TRIE.PREFIX u a LIMIT -1": "LIMIT", "TRIE.PREFIX u a LIMIT": "usage", "TRIE.PREFIX u a FIRST 1": "FIRST",
	} {
		c.refuses(line, cause)
	}
}
