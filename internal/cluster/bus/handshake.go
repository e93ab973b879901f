package bus

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// The handshake:
//
//	listener: greeting | nonce
//	dialer:   nonce | proof | length of the channel (1 byte) | channel
//	listener: proof
//
// A proof is the HMAC-SHA256, under the secret, of the sender's role, both nonces
// and the channel. The dialer goes first, so a stranger learns nothing to guess at.
const (
	greeting         = "SKETCHDB BUS 1\n"
	nonceSize        = 32
	handshakeTimeout = 5 * time.Second
	tlsAdvice        = "--tls-cluster must be the same on every node"
)

var errSecret = errors.New("the other end does not share this node's --cluster-secret")

func newNonce() []byte {
	nonce := make([]byte, nonceSize)
	rand.Read(nonce)
	return nonce
}

func proof(secret string, role byte, listener, dialer []byte, channel string) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	for _, part := range [][]byte{{role}, listener, dialer, []byte(channel)} {
		mac.Write(part)
	}
	return mac.Sum(nil)
}

func read(conn net.Conn, n int) ([]byte, error) {
	b := make([]byte, n)
	_, err := io.ReadFull(conn, b)
	return b, err
}

// greet is the listener's side, and returns the channel asked for.
func greet(conn net.Conn, secret string) (string, error) {
	nonce := newNonce()
	if err := conn.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return "", err
	}
	if _, err := conn.Write(append([]byte(greeting), nonce...)); err != nil {
		return "", err
	}
	answer, err := read(conn, nonceSize+sha256.Size+1)
	if err != nil {
		return "", err
	}
	channel, err := read(conn, int(answer[len(answer)-1]))
	if err != nil {
		return "", err
	}
	theirs := answer[:nonceSize]
	if !hmac.Equal(answer[nonceSize:nonceSize+sha256.Size], proof(secret, 'D', nonce, theirs, string(channel))) {
		return "", errSecret
	}
	_, err = conn.Write(proof(secret, 'L', nonce, theirs, string(channel)))
	return string(channel), errors.Join(err, conn.SetDeadline(time.Time{}))
}

// introduce is the dialer's side.
func introduce(conn net.Conn, secret, channel string) error {
	opening, err := read(conn, len(greeting)+nonceSize)
	if err != nil {
		return err
	}
	if string(opening[:len(greeting)]) != greeting {
		return errors.New("that is not the bus of a SketchDB node")
	}
	theirs, nonce := opening[len(greeting):], newNonce()
	answer := append(append(nonce[:nonceSize:nonceSize], proof(secret, 'D', theirs, nonce, channel)...), byte(len(channel)))
	if _, err := conn.Write(append(answer, channel...)); err != nil {
		return err
	}
	got, err := read(conn, sha256.Size)
	if errors.Is(err, io.EOF) || err == nil && !hmac.Equal(got, proof(secret, 'L', theirs, nonce, channel)) {
		return errSecret
	}
	return err
}

// dial needs a ctx with a deadline.
func (b *Bus) dial(ctx context.Context, address, channel string) (net.Conn, error) {
	dial := new(net.Dialer).DialContext
	if b.options.ClientTLS != nil {
		dial = (&tls.Dialer{Config: b.options.ClientTLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", address)
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		return nil, fmt.Errorf("%s does not speak TLS; %s", address, tlsAdvice)
	} else if err != nil {
		return nil, err
	}
	err = during(ctx, conn, func() error { return introduce(conn, b.options.Secret, channel) })
	switch {
	case errors.Is(err, context.DeadlineExceeded) && b.options.ClientTLS == nil:
		return nil, fmt.Errorf("%s says nothing (%w); if it is a node that is running, %s", address, err, tlsAdvice)
	case err != nil:
		return nil, err
	}
	return conn, nil
}

// during runs f on conn until ctx ends. After an error, conn is closed.
func during(ctx context.Context, conn net.Conn, f func() error) error {
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	err := f()
	if !stop() {
		return context.Cause(ctx)
	}
	if err != nil {
		conn.Close()
	}
	return err
}
