package dashboard

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/inproc"
	"github.com/sketchdb/sketchdb/internal/resp"
)

const (
	maxRequest = 1 << 20
	// respType is one that a form cannot send, so other sites' pages cannot post.
	respType = "application/x-resp"
)

// readCommands read windowed keys and nothing else, such as a cache's sessions.
var readCommands = []string{"PFKEYS", "PFINFO", "PFCOUNTRANGE", "PFQUERY", "PFCOMPARE", "PFRETENTION", "TIME"}

// query runs the one command in the body, in the database that ?db= names.
func (d *Dashboard) query(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Content-Type") != respType {
		http.Error(w, "The Content-Type must be "+respType+".", http.StatusUnsupportedMediaType)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
	if err != nil {
		http.Error(w, "The request is over 1 MiB, or was cut short.", http.StatusRequestEntityTooLarge)
		return
	}
	in := resp.NewReader(body)
	words, err := in.Next(&resp.Limits{Argument: maxRequest, Request: 8 * maxRequest})
	if err != nil || words == nil || in.Buffered() > 0 {
		http.Error(w, "The body must be one command in RESP.", http.StatusBadRequest)
		return
	}
	args := make([]string, len(words))
	for i, word := range words {
		args[i] = string(word)
	}
	if !slices.ContainsFunc(readCommands, func(name string) bool { return strings.EqualFold(name, args[0]) }) {
		http.Error(w, "The dashboard is read-only. It runs "+strings.Join(readCommands, ", ")+".", http.StatusForbidden)
		return
	}

	client := inproc.ConnectTrusted(d.engine, d.settings, r.RemoteAddr)
	defer client.Close()
	var reply []byte
	if db := r.URL.Query().Get("db"); db != "" {
		reply = client.Do("SELECT", db)
	}
	if !bytes.HasPrefix(reply, []byte("-")) {
		reply = client.Do(args...)
	}
	w.Header().Set("Content-Type", respType)
	_, _ = w.Write(reply)
}
