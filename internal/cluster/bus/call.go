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
	maxIdle     = 4 // connections to one address
)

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
		conn := b.takeIdle(address)
		kept := conn != nil
		if !kept {
			if conn, err = b.dial(ctx, address, callChannel); err != nil {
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
		if b.keep(address, conn); failed {
			return nil, errors.New(string(reply))
		}
		return reply, nil
	}
}

func (b *Bus) takeIdle(address string) (conn net.Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if conns := b.idle[address]; len(conns) > 0 {
		conn, b.idle[address] = conns[len(conns)-1], conns[:len(conns)-1]
	}
	return conn
}

func (b *Bus) keep(address string, conn net.Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed || len(b.idle[address]) >= maxIdle {
		conn.Close()
	} else {
		b.idle[address] = append(b.idle[address], conn)
	}
}
