package sketch

import "testing"

// The counts run well past the shortcut's, so that widening it too far fails.
func TestSparseBoundsShortcutEqualsTheFormula(t *testing.T) {
	for tokens := range 8192 {
		collisions := poissonQuantile(linearCount(tokens)-float64(tokens), 0.975)
		want := [3]uint64{sparseCount(tokens), uint64(tokens), uint64(tokens + collisions)}
		if count, low, high := sparseBounds(tokens); [3]uint64{count, low, high} != want {
			t.Fatalf("%d tokens: got %d in [%d, %d], want %v", tokens, count, low, high, want)
		}
	}
}
