package commands

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"

	"github.com/sketchdb/sketchdb/internal/resp"
)

const (
	errNoAuth    = codedError("NOAUTH Authentication required.")
	errWrongPass = codedError("WRONGPASS invalid username-password pair or user is disabled.")
)

// Trusted reports whether the client has authenticated, or need not.
func (s *Session) Trusted() bool {
	return s.authenticated || s.engine.settings.Get().RequirePass == ""
}

// limits are those in force for the session's next request.
func (s *Session) limits() resp.Limits {
	return resp.Limits{
		Argument: int(s.settings.MaxArgument),
		Request:  int(s.settings.MaxRequest),
		Stranger: !s.authenticated && s.settings.RequirePass != "",
	}
}

// authenticate compares digests, so that the time it takes says nothing of the
// password, not even its length.
func (s *Session) authenticate(user, password []byte) error {
	want, got := sha256.Sum256([]byte(s.settings.RequirePass)), sha256.Sum256(password)
	matches := subtle.ConstantTimeCompare(want[:], got[:]) == 1
	if string(user) != "default" || !matches && s.settings.RequirePass != "" {
		return errWrongPass
	}
	s.authenticated = true
	return nil
}

// isHTTP reports whether a command's name shows that the client speaks HTTP.
func isHTTP(name []byte) bool { return is(name, "post") || is(name, "host:") }

// dropHTTP closes the connection, as Redis does. Any web page can make a browser
// post to a loopback port, and the lines of the body would run as commands.
func (s *Session) dropHTTP() {
	s.finished = true
	if minute := s.batch.start.Unix() / 60; s.engine.httpWarned.Swap(minute) != minute {
		remote, _ := s.addresses()
		s.engine.log.Warn("Closing a client that sent HTTP to the Redis port; the dashboard is at --http", "client", remote)
	}
}

func auth(s *Session, args [][]byte) error {
	user := []byte("default")
	switch {
	case len(args) > 3:
		return errSyntax
	case len(args) == 3:
		user = args[1]
	case s.settings.RequirePass == "":
		return errors.New("AUTH <password> called without any password configured for the default user. Are you sure your configuration is correct?")
	}
	s.out.OK()
	return s.authenticate(user, args[len(args)-1])
}
