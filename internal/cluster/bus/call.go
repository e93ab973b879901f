package bus

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime/debug"
)

// On this channel each message is a byte that says whether it is an error, a
// length (8 bytes, little-endian), and that many bytes.
const (
	callChannel = "call"
	// These are for one address. Without the second, a burst of calls would
	// overrun the other end's maxStrangers.
	maxIdle    = 64
	maxDialing = 8
)

// peer is what Call keeps for an address.
type peer struct {
	idle    []net.Conn // guarded by Bus.mu
	dialing chan struct{}
}

func send(conn net.Conn, failed bool, body []byte) error {
	header := make([]byte, 1, 9)
	if failed {
		header[0] = 1
	}
	message := net.Buffers{binary.LittleEndian.AppendUint64(header, uint64(len(body))), body}
	_, err := message.WriteTo(conn)
	return err
}

func receive(conn net.Conn) (failed bool, body []byte, err error) {
	header, err := read(conn, 9)
	if err != nil {
		return false, nil, err
	}
	var b bytes.Buffer
	_, err = io.CopyN(&b, conn, int64(binary.LittleEndian.Uint64(header[1:])))
	return header[0] != 0, b.Bytes(), err
}

func (b *Bus) answer(conn net.Conn) {
	defer func() {
		if cause := recover(); cause != nil {
			b.options.Log.Error("Closing a node's connection after a panic", "panic", cause, "stack", string(debug.Stack()))
		}
	}()
	for {
		_, request, err := receive(conn)
		if err != nil {
			return
		}
		reply, err := b.options.Handle(request)
		if err != nil {
			reply = []byte(err.Error())
		}
		if send(conn, err != nil, reply) != nil {
			return
		}
	}
}

// Call has the node at an address handle a request. If a kept connection has
// died the request is sent again, so it may be handled twice.
func (b *Bus) Call(ctx context.Context, address string, request []byte) (reply []byte, err error) {
	for {
		p, conn := b.takeIdle(address)
		kept := conn != nil
		if !kept {
			if conn, err = b.dialInTurn(ctx, p, address); err != nil {
				return nil, err
			}
		}
		var failed bool
		err = during(ctx, conn, func() (err error) {
			if err = send(conn, false, request); err == nil {
				failed, reply, err = receive(conn)
			}
			return err
		})
		switch {
		case err != nil && kept && ctx.Err() == nil:
			continue
		case err != nil:
			return nil, fmt.Errorf("%s: %w", address, err)
		}
		if b.keep(p, conn); failed {
			return nil, errors.New(string(reply))
		}
		return reply, nil
	}
}

func (b *Bus) dialInTurn(ctx context.Context, p *peer, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	select {
	case p.dialing <- struct{}{}:
		defer func() { <-p.dialing }()
		return b.dial(ctx, address, callChannel)
	case <-ctx.Done():
		return nil, fmt.Errorf("%s: %w", address, context.Cause(ctx))
	}
}

func (b *Bus) takeIdle(address string) (p *peer, conn net.Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if p = b.peers[address]; p == nil {
		p = &peer{dialing: make(chan struct{}, maxDialing)}
		b.peers[address] = p
	}
	if last := len(p.idle) - 1; last >= 0 {
		conn, p.idle = p.idle[last], p.idle[:last]
	}
	return p, conn
}

func (b *Bus) keep(p *peer, conn net.Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed || len(p.idle) >= maxIdle {
		conn.Close()
	} else {
		p.idle = append(p.idle, conn)
	}
}
