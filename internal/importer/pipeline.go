package importer

import "github.com/sketchdb/sketchdb/internal/remote"

// Pipeline is all that an import needs of a server.
type Pipeline interface {
	// Send queues a command for whichever server holds key. It keeps no
	// reference to the slice args.
	Send(key string, args ...string)
	// Receive sends what is queued, and returns the replies in the order of
	// their commands. A remote.Error refuses one command; any other error ends
	// the import.
	Receive() (remote.Reply, error)
}

// Single is the Pipeline of one server that holds every key.
type Single struct{ *remote.Conn }

// Send implements Pipeline.
func (s Single) Send(_ string, args ...string) { s.Conn.Send(args...) }
