package commands

// AddCrash adds CRASH key, which panics with the key's shard locked.
func AddCrash() {
	byName["crash"] = &command{name: "crash", arity: 2, flags: write, keys: oneKey,
		run: func(*Session, [][]byte) error { panic("on purpose") }}
}
